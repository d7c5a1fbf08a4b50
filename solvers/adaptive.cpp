#include <coppice/solvers/adaptive.hpp>

#include <coppice/kernels/runtime.hpp>
#include <coppice/partition/quality.hpp>
#include <coppice/solvers/detail/adaptive_loop.hpp>

#include <algorithm>

namespace coppice {
namespace {

// Calls visit(formulas, whether they enter the matrix) for every item of the problem.
template <class Visit>
void for_items(Problem& problem, const Visit& visit) {
  const auto visit_all = [&](Coefficients& c) {
    for (Formulas* item : {&c.source, &c.exact}) visit(*item, false);
    for (Formulas* item : {&c.diffusion, &c.convection, &c.reaction, &c.young, &c.poisson}) {
      visit(*item, true);
    }
  };
  visit_all(problem.equation);
  for (Region& region : problem.regions) visit_all(region.coefficients);
  for (Boundary& boundary : problem.boundaries) {
    visit(boundary.value, boundary.kind == Boundary::Kind::shape);
    visit(boundary.robin, true);
  }
}

bool has_steady_matrix(Problem problem) {
  bool varies = false;
  for_items(problem, [&](const Formulas& item, bool is_in_matrix) {
    for (const Formula& formula : item) varies = varies || (is_in_matrix && formula.has_time());
  });
  return !varies;
}

}  // namespace

Problem at_time(Problem problem, double time) {
  for_items(problem, [&](Formulas& item, bool) {
    for (Formula& formula : item) formula = formula.at_time(time);
  });
  return problem;
}

template <int D>
Step describe_step(const Forest<D>& forest, const Balancing& balancing) {
  Step step;
  step.cells = forest.global_cells();
  step.imbalance = imbalance(forest.comm(), forest.owned_cells());
  step.balancing = balancing;
  std::vector<GlobalIndex> sums = {forest.shadow_cells(), static_cast<GlobalIndex>(forest.bytes())};
  std::vector<GlobalIndex> greatest = {forest.refinement_rounds(), Runtime::peak_bytes()};
  forest.comm().reduce(sums, MPI_SUM);
  forest.comm().reduce(greatest, MPI_MAX);
  step.shadow_cells = sums[0];
  step.forest_bytes = sums[1];
  step.rounds = static_cast<int>(greatest[0]);
  step.peak_bytes = greatest[1];
  return step;
}

template <int D>
Solution<D> solve_adaptively(Forest<D> forest, const Problem& problem, const AdaptOptions& options,
                             Timers& timers, const std::function<void(const Step&)>& on_step) {
  return detail::AdaptiveLoop<D>(std::move(forest), options, timers, on_step).solve(problem);
}

template <int D>
Solution<D> solve_sequence(Forest<D> forest, const Problem& problem,
                           const std::vector<double>& times, const AdaptOptions& options,
                           Timers& timers, const std::function<void(const Step&)>& on_step,
                           const typename Solution<D>::Handler& on_solution) {
  if (times.empty() || !std::all_of(times.begin(), times.end(), detail::is_finite)) {
    throw Error("the times of a sequence are missing or not finite; give at least one number");
  }
  detail::AdaptiveLoop<D> loop(std::move(forest), options, timers, on_step);
  const bool is_steady = has_steady_matrix(problem);
  std::vector<Step> steps;
  for (std::size_t k = 0;; ++k) {
    Solution<D> solution = loop.solve(at_time(problem, times[k]), times[k]);
    if (on_solution) timers.time(Phase::output, [&] { on_solution(solution); });
    steps.insert(steps.end(), solution.steps.begin(), solution.steps.end());
    if (k + 1 == times.size() || solution.stop == Stop::limit) {
      solution.steps = steps;
      return solution;
    }
    loop.go_on_from(solution, is_steady);
  }
}

template Step describe_step(const Forest<2>&, const Balancing&);
template Step describe_step(const Forest<3>&, const Balancing&);
template Solution<2> solve_adaptively(Forest<2>, const Problem&, const AdaptOptions&, Timers&,
                                      const std::function<void(const Step&)>&);
template Solution<3> solve_adaptively(Forest<3>, const Problem&, const AdaptOptions&, Timers&,
                                      const std::function<void(const Step&)>&);
template Solution<2> solve_sequence(Forest<2>, const Problem&, const std::vector<double>&,
                                    const AdaptOptions&, Timers&,
                                    const std::function<void(const Step&)>&,
                                    const Solution<2>::Handler&);
template Solution<3> solve_sequence(Forest<3>, const Problem&, const std::vector<double>&,
                                    const AdaptOptions&, Timers&,
                                    const std::function<void(const Step&)>&,
                                    const Solution<3>::Handler&);

}  // namespace coppice
