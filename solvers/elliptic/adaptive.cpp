#include <coppice/solvers/elliptic/adaptive.hpp>

#include <coppice/kernels/core/runtime.hpp>
#include <coppice/mesh/io/checkpoint_records.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/solvers/elliptic/detail/adaptive_loop.hpp>
#include <coppice/solvers/elliptic/detail/problem_fingerprint.hpp>

#include <fmt/format.h>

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

bool uses_time(Problem problem, bool only_in_matrix) {
  bool varies = false;
  for_items(problem, [&](const Formulas& item, bool is_in_matrix) {
    for (const Formula& formula : item)
      varies = varies || ((is_in_matrix || !only_in_matrix) && formula.has_time());
  });
  return varies;
}

// The position among the times of the one that the checkpoint stands at.
std::size_t time_reached(const Records& records, const std::string& source,
                         const std::vector<double>& times) {
  detail::CheckpointRecords stored = detail::CheckpointRecords::restoring(records, source);
  std::vector<double> reached;
  std::vector<double> by_step;
  stored.entry("results", reached);
  stored.entry("steps/t", by_step);
  stored.require(!by_step.empty(), "steps");
  reached.push_back(by_step.back());
  // Evenly spaced times round differently once there are more of them.
  const double slack = 1e-12 * std::max(std::abs(reached.front()), std::abs(reached.back()));
  const auto is_same = [&](double a, double b) { return std::abs(a - b) <= slack; };
  if (reached.size() <= times.size() &&
      std::equal(reached.begin(), reached.end(), times.begin(), is_same)) {
    return reached.size() - 1;
  }
  throw Error(
      fmt::format("{}: the checkpoint has gone through {} times, from {:g} to {:g}; keep those "
                  "at the start of the sequence, or start without --restart",
                  source, reached.size(), reached.front(), reached.back()));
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
                             Timers& timers, const std::function<void(const Step&)>& on_step,
                             Checkpointing<D> checkpointing) {
  std::string fingerprint = detail::fingerprint(problem, *forest.metadata(), false);
  Solution<D> solution = detail::AdaptiveLoop<D>(std::move(forest), options, timers, on_step,
                                                 std::move(checkpointing), std::move(fingerprint))
                             .solve(problem);
  if (uses_time(problem, false))
    solution.notices.push_back(problem.place + ": there is no [time], so t is 0 in all formulas");
  return solution;
}

template <int D>
Solution<D> solve_sequence(Forest<D> forest, const Problem& problem,
                           const std::vector<double>& times, const AdaptOptions& options,
                           Timers& timers, const std::function<void(const Step&)>& on_step,
                           const typename Solution<D>::Handler& on_solution,
                           Checkpointing<D> checkpointing) {
  if (times.empty() || !std::all_of(times.begin(), times.end(), detail::is_finite)) {
    throw Error("the times of a sequence are missing or not finite; give at least one number");
  }
  const std::string fingerprint = detail::fingerprint(problem, *forest.metadata(), true);
  std::size_t first = 0;
  if (const auto& start = checkpointing.start) {
    detail::check_fingerprint(start->records, start->source, fingerprint);
    first = time_reached(start->records, start->source, times);
  }
  detail::AdaptiveLoop<D> loop(std::move(forest), options, timers, on_step,
                               std::move(checkpointing), fingerprint);
  const bool is_steady = !uses_time(problem, true);
  std::vector<Warning> earlier;  // The latest of each kind.
  if (times.size() > 1 && !uses_time(problem, false)) {
    earlier.push_back({"no-time", problem.place +
                                      ": no formula uses t, and there is no time derivative, so "
                                      "every time has the same steady solution; remove [time]"});
  }
  for (std::size_t k = first;; ++k) {
    Solution<D> solution = loop.solve(at_time(problem, times[k]), times[k]);
    for (const Warning& warning : solution.warnings) {
      const auto is_alike = [&](const Warning& other) { return other.kind == warning.kind; };
      earlier.erase(std::remove_if(earlier.begin(), earlier.end(), is_alike), earlier.end());
    }
    const bool is_interrupted = solution.stop == Stop::interrupt;
    if (on_solution && !is_interrupted) timers.time(Phase::output, [&] { on_solution(solution); });
    if (k + 1 == times.size() || solution.stop == Stop::limit || is_interrupted) {
      solution.steps = loop.steps();
      solution.warnings.insert(solution.warnings.end(), earlier.begin(), earlier.end());
      return solution;
    }
    for (const Warning& warning : solution.warnings)
      earlier.push_back({warning.kind, fmt::format("at t = {:g}: {}", times[k], warning.text)});
    loop.go_on_from(solution, is_steady);
  }
}

template Step describe_step(const Forest<2>&, const Balancing&);
template Step describe_step(const Forest<3>&, const Balancing&);
template Solution<2> solve_adaptively(Forest<2>, const Problem&, const AdaptOptions&, Timers&,
                                      const std::function<void(const Step&)>&, Checkpointing<2>);
template Solution<3> solve_adaptively(Forest<3>, const Problem&, const AdaptOptions&, Timers&,
                                      const std::function<void(const Step&)>&, Checkpointing<3>);
template Solution<2> solve_sequence(Forest<2>, const Problem&, const std::vector<double>&,
                                    const AdaptOptions&, Timers&,
                                    const std::function<void(const Step&)>&,
                                    const Solution<2>::Handler&, Checkpointing<2>);
template Solution<3> solve_sequence(Forest<3>, const Problem&, const std::vector<double>&,
                                    const AdaptOptions&, Timers&,
                                    const std::function<void(const Step&)>&,
                                    const Solution<3>::Handler&, Checkpointing<3>);

}  // namespace coppice
