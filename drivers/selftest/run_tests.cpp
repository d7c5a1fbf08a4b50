#include <coppice/drivers/selftest/self_tests.hpp>

#include <coppice/drivers/bench/workload.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/partition/balance/remesh.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/flow/flow.hpp>

namespace coppice::drivers {
namespace {

template <int D>
Forest<D> test_forest(const Communicator& comm, int fewer_by = 1) {
  return bench::random_forest<D>(comm, self_test_cells * comm.size() / fewer_by);
}

// The first D of them.
template <int D>
Formulas vector_of(const std::array<const char*, 3>& texts) {
  Formulas formulas;
  for (int d = 0; d < D; ++d) formulas.emplace_back(texts[d]);
  return formulas;
}

Problem problem_solved_by(const Formulas& exact) {
  Problem problem{{}, {}, {{"all", Boundary::Kind::dirichlet, exact}}};
  problem.equation.exact = exact;
  return problem;
}

// The solution is a polynomial that the elements hold.
template <int D>
bool solves_exactly(const Communicator& comm, const Problem& problem, Solver solver, int degree) {
  AdaptOptions options;
  options.steps = 0;
  options.rtol = 1e-11;
  options.degree = degree;
  options.solver.method = solver;
  Timers timers;
  const Step step =
      solve_adaptively(test_forest<D>(comm, degree * degree), problem, options, timers)
          .steps.back();
  return step.error_h1.value_or(1) < 1e-6 && step.estimate < 1e-5;
}

// The error falls about as the D-th root of the unknowns, and the estimate is a few times it.
template <int D>
bool adapts_at_best_rate(const Communicator& comm) {
  AdaptOptions options;
  options.steps = 2;
  options.verification = Verification::every;
  Timers timers;
  const auto steps =
      solve_adaptively(test_forest<D>(comm), problem_solved_by(Formula("exp(3 * x) * sin(3 * y)")),
                       options, timers)
          .steps;
  const auto scaled = [](const Step& step) {
    return step.error_h1.value_or(0) * std::pow(step.dofs, 1.0 / D);
  };
  const double effectivity = steps.back().estimate / steps.back().error_h1.value_or(0);
  return steps.back().dofs > steps[0].dofs && scaled(steps.back()) < 1.05 * scaled(steps[0]) &&
         effectivity > 1.5 && effectivity < 8;
}

// The time is about that of some dozens of steps.
template <int D>
FlowSolution<D> test_flow(const Communicator& comm, const FlowProblem& problem, int max_level) {
  const Forest<D> forest = test_forest<D>(comm, 4);
  FlowOptions options;
  options.end = 0.5 / std::pow(forest.global_cells(), 1.0 / D);
  options.frames = 1;
  options.max_level = max_level;
  options.max_cells = 3 * forest.global_cells();
  Timers timers;
  return solve_flow(forest, problem, options, timers);
}

// Standing still would leave an error as large as the time.
template <int D>
bool carries_density(const Communicator& comm) {
  FlowProblem problem;
  problem.exact_density = Formula("2 + x - t");
  problem.initial = {problem.exact_density, vector_of<D>({"1", "0", "0"}), 1};
  problem.boundaries = {{"all", FlowBoundary::Kind::state, problem.initial}};
  const FlowSolution<D> solution = test_flow<D>(comm, problem, 0);
  return !solution.failure &&
         solution.steps.back().error_l1.value_or(1) < 0.01 * solution.steps.back().time;
}

// Until the waves reach the ends of a closed tube, their pressures give the gas its momentum.
template <int D>
bool conserves_through_shock(const Communicator& comm) {
  FlowProblem problem;
  problem.initial = {Formula("if(x < 0.5, 1, 0.125)"), {}, Formula("if(x < 0.5, 1, 0.1)")};
  problem.boundaries = {{"all", FlowBoundary::Kind::wall}};
  const FlowSolution<D> solution = test_flow<D>(comm, problem, FlowOptions::deepest_level / 2);
  const FlowStep& first = solution.steps.front();
  const FlowStep& last = solution.steps.back();
  return !solution.failure && std::abs(last.mass - first.mass) < 1e-12 &&
         std::abs(last.energy - first.energy) < 1e-12 &&
         std::abs(last.momentum[0] / (0.9 * last.time) - 1) < 0.05;
}

// Every rank holds the result, so its size does not grow with them.
template <int D>
bool remeshes_to_size(const Communicator& comm) {
  constexpr double size = D == 2 ? 0.03 : 0.15;
  Fields nothing;
  Timers timers;
  const LeafMesh<D> mesh =
      make_leaf_mesh(remesh(bench::random_forest<D>(comm, 500), {Formula(size)}, nothing, timers));
  const double regular_cells =
      D == 2 ? 4 / std::sqrt(3.0) / (size * size) : 6 * std::sqrt(2.0) / (size * size * size);
  const double share = static_cast<double>(mesh.forest.global_cells()) / regular_cells;
  return is_conforming(mesh) && std::abs(measure(mesh) - 1) < 1e-12 && worst_quality(mesh) > 0.2 &&
         share > 0.7 && share < 3;
}

}  // namespace

template <int D>
void add_run_tests(const Communicator& comm, SelfTests& tests) {
  const auto add = [&](const std::string& name, bool (*passes)(const Communicator&)) {
    tests.push_back({test_name(name, D), [=] { return passes(comm); }});
  };
  const auto add_exact = [&](const std::string& name, const Problem& problem, Solver solver,
                             int degree) {
    tests.push_back(
        {test_name(name, D), [=] { return solves_exactly<D>(comm, problem, solver, degree); }});
  };
  Problem linear = problem_solved_by(Formula("1 + x - 2 * y"));
  for (const Solver solver :
       {Solver::multigrid, Solver::additive, Solver::fudop, Solver::dd_gmres, Solver::ilu}) {
    add_exact(std::string("solve_by_") + solver_names[static_cast<std::size_t>(solver)], linear,
              solver, 1);
  }
  linear.equation.convection = vector_of<D>({"20", "10", "5"});
  add_exact("convection", linear, Solver::multigrid, 1);
  add_exact("degree_3", problem_solved_by(Formula("x^3 - 3 * x * y^2")), Solver::multigrid, 3);
  Problem elastic = problem_solved_by(vector_of<D>({"x + y", "2 * x - y", "x"}));
  elastic.kind = Equation::elasticity;
  elastic.equation.young = 1;
  elastic.equation.poisson = 0.3;
  add_exact("elasticity", elastic, Solver::multigrid, 1);
  add_exact("elasticity_degree_2", elastic, Solver::multigrid, 2);
  add("adaptive_solve", adapts_at_best_rate<D>);
  add("smooth_flow", carries_density<D>);
  add("shock_tube", conserves_through_shock<D>);
  add("remeshing", remeshes_to_size<D>);
}

template void add_run_tests<2>(const Communicator&, SelfTests&);
template void add_run_tests<3>(const Communicator&, SelfTests&);

}  // namespace coppice::drivers
