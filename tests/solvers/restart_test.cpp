#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/io/checkpoint_file.hpp>
#include <coppice/solvers/flow/flow.hpp>

#include "support/errors.hpp"
#include "support/scratch_folder.hpp"
#include "support/solving.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversRestart = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversRestart, Dimensions);

struct Ending {
  std::vector<std::uint64_t> bits;
  bool is_interrupted;
};

template <int D>
Ending ending_of(const Solution<D>& solution, int components = 1) {
  Ending ending{{checksum(solution.mesh), checksum(solution.mesh, solution.u, components),
                 solution.notices.size()},
                solution.stop == Stop::interrupt};
  for (const Step& step : solution.steps)
    ending.bits.push_back(detail::bits_of(step.estimate) + step.iterations);
  return ending;
}

template <int D>
Ending ending_of(const FlowSolution<D>& solution) {
  Ending ending{{checksum(solution.mesh), cell_checksum(solution.mesh, solution.pressure)},
                solution.is_interrupted};
  for (const FlowStep& step : solution.steps) {
    ending.bits.push_back(detail::bits_of(step.mass + step.residual.value_or(0)) +
                          step.work.cell_updates);
  }
  return ending;
}

// A run that is interrupted again and again, and goes on by turns on all ranks and on one, must end
// like one that is left alone. The last rank asks for the interrupt at the `patience`-th question.
template <int D, class Run>
void expect_same_ending(const CoarseMesh& coarse, Refinement rule, int patience, const Run& run) {
  const Communicator world;
  const ScratchFolder folder(world);
  const auto path = folder / "run.h5";
  const Ending wanted = run(Forest<D>(world, coarse, rule), Checkpointing<D>{});
  for (int leg = 0;; ++leg) {
    int is_done = 0;
    if (leg % 2 == 0 || world.rank() == 0) {
      const Forest<D> forest(leg % 2 == 0 ? world : Communicator(MPI_COMM_SELF), coarse, rule);
      const bool is_last = forest.comm().rank() + 1 == forest.comm().size();
      int questions = 0;
      const Ending ending = run(
          forest,
          Checkpointing<D>{leg == 0 ? std::nullopt : std::optional(read_checkpoint(path, forest)),
                           [&](const Checkpoint<D>& now) { write_checkpoint(path, now); },
                           [&] { return is_last && ++questions >= patience; }});
      is_done = static_cast<int>(!ending.is_interrupted);
      if (is_done != 0) {
        EXPECT_GE(leg, 2);
        EXPECT_EQ(ending.bits, wanted.bits);
      }
    }
    if (world.any(is_done != 0)) return;
    ASSERT_LT(leg, 100);
  }
}

template <int D>
void expect_same_solve(const CoarseMesh& coarse, const Problem& problem,
                       const AdaptOptions& options, Refinement rule = Refinement::newest_vertex) {
  expect_same_ending<D>(
      coarse, rule, 3, [&](const Forest<D>& forest, Checkpointing<D> checkpointing) {
        Timers timers;
        return ending_of(
            solve_adaptively(forest, problem, options, timers, {}, std::move(checkpointing)),
            problem.kind == Equation::scalar ? 1 : D);
      });
}

AdaptOptions in_steps(int steps) {
  AdaptOptions options;
  options.steps = steps;
  options.fraction = 0.3;
  return options;
}

TYPED_TEST(SolversRestart, ASolveUnderEveryRule) {
  constexpr int D = TypeParam::value;
  Problem problem;
  problem.equation.source = Formula("exp(-30 * r^2)");
  problem.boundaries = {{"1", dirichlet, Formula("y")}};
  for_each_rule([&](Refinement rule) {
    expect_same_solve<D>(CoarseMesh(box(D, D == 2 ? 24 : 7, 1)), problem, in_steps(4), rule);
  });
}

TEST(SolversRestartScalar, NeumannDataAndConvection) {
  Problem problem;
  problem.equation.source = Formula("cos(pi * x)");
  expect_same_solve<2>(CoarseMesh(box(2, 24, 1)), problem, in_steps(4));
  problem.equation.convection = {30.0, Formula("10 * x")};
  problem.boundaries = {{"1", dirichlet, 0.0}};
  expect_same_solve<2>(CoarseMesh(box(2, 60, 1)), problem, in_steps(4));
}

TYPED_TEST(SolversRestart, ALargeCoarseMeshWithItsKeptSolver) {
  constexpr int D = TypeParam::value;
  Problem problem;
  AdaptOptions options = in_steps(3);
  options.fraction = 0.05;
  options.reproducible = true;
  problem.boundaries = {{"1", dirichlet, 0.0}};
  if (D == 2) {  // It is factored.
    problem.kind = Equation::elasticity;
    problem.equation.young = 1;
    problem.equation.poisson = 0.3;
    problem.equation.source = {0.0, -1.0};
  } else {  // It gets smoothed aggregation.
    problem.equation.source = 1;
  }
  expect_same_solve<D>(CoarseMesh(box(D, D == 2 ? 36 : 12, 1)), problem, options);
}

TEST(SolversRestartScalar, ASequenceOnCurvedBoundaries) {
  Problem problem;
  problem.equation.source = Formula("exp(-40 * ((x - 0.8 * cos(t))^2 + (y - 0.8 * sin(t))^2))");
  problem.boundaries = {
      {"all", dirichlet, 0.0}, {"bore", dirichlet, 0.0}, {"bore", shape, Formula("r - 0.5")}};
  expect_same_ending<2>(
      example("annulus.msh"), Refinement::red_green, 3,
      [&](const Forest<2>& forest, Checkpointing<2> checkpointing) {
        Timers timers;
        return ending_of(solve_sequence(forest, problem, {0, 1, 2}, in_steps(2), timers, {}, {},
                                        std::move(checkpointing)));
      });
}

TYPED_TEST(SolversRestart, TransientAndSteadyFlow) {
  constexpr int D = TypeParam::value;
  const GasState inflow{1.4, parsed({"3", "-0.5", "0"}, D), 1};
  FlowProblem problem;
  problem.initial = inflow;
  problem.initial.density = Formula("if(x < 0.4, 3, 1.4)");
  problem.boundaries = {{"all", FlowBoundary::Kind::wall},
                        {"1", FlowBoundary::Kind::state, inflow},
                        {"2", FlowBoundary::Kind::far_field}};
  for (const bool is_steady : {false, true}) {
    FlowOptions options;
    if (!is_steady) options.end = 0.05;
    options.frames = 2;
    options.residual = 2e-3;
    options.degree = is_steady && D == 3 ? 0 : 1;
    options.max_level = 4 - static_cast<int>(is_steady);
    options.max_cells = 400;
    expect_same_ending<D>(CoarseMesh(box(D, 6 - D, 1)),
                          is_steady ? Refinement::longest_edge : Refinement::newest_vertex,
                          is_steady ? (D == 2 ? 45 : 12) : (D == 2 ? 9 : 3),
                          [&](const Forest<D>& forest, Checkpointing<D> checkpointing) {
                            Timers timers;
                            return ending_of(solve_flow<D>(forest, problem, options, timers, {},
                                                           std::move(checkpointing)));
                          });
  }
}

TEST(SolversRestartScalar, AFlowThatIsRemeshedAndTakesLocalSteps) {
  FlowProblem problem;
  problem.initial = {Formula("if(x > 0.6, 3, 1)"), {}, Formula("if(x > 0.6, 4, 1)")};
  problem.boundaries = {{"all", FlowBoundary::Kind::wall},
                        {"bore", FlowBoundary::Kind::wall, {}, Formula("r - 0.5")}};
  FlowOptions options;
  options.end = 0.15;
  options.frames = 2;
  options.max_level = 3;
  options.enrichment = Enrichment::edges;
  options.stepping = Stepping::local;
  expect_same_ending<2>(example("annulus.msh"), Refinement::newest_vertex, 4,
                        [&](const Forest<2>& forest, Checkpointing<2> checkpointing) {
                          Timers timers;
                          return ending_of(solve_flow<2>(forest, problem, options, timers, {},
                                                         std::move(checkpointing)));
                        });
}

TEST(SolversRestartScalar, AnotherEquationIsRefusedByItsItem) {
  Problem problem;
  problem.equation.source = Formula("2 * x");
  problem.boundaries = {{"1", dirichlet, 0.0}};
  const Forest<2> forest(Communicator(), CoarseMesh(box(2, 2)));
  Timers timers;
  Checkpointing<2> saved;
  solve_adaptively<2>(forest, problem, in_steps(1), timers, {},
                      {{}, [&](const auto& now) { saved.start = now; }});
  const auto restart = [&] {
    return error_of(
        [&] { return solve_adaptively(forest, problem, in_steps(1), timers, {}, saved); });
  };
  problem.equation.source = Formula("(1+1)*x");
  problem.equation.exact = 0;
  EXPECT_EQ(restart(), "no error");
  problem.boundaries[0].value = 1e-9;
  EXPECT_THAT(
      restart(),
      HasSubstr("'boundary.1.dirichlet: 0' where this case has 'boundary.1.dirichlet: 1e-09'"));
  problem.equation.source = Formula("2 * y");
  EXPECT_THAT(restart(), HasSubstr("'equation.source: 2 x *'"));
}

}  // namespace
}  // namespace coppice::test
