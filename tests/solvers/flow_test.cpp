#include <coppice/mesh/forest/measures.hpp>

#include "support/flows.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversFlow = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversFlow, Dimensions);

FlowOptions until(double end, int max_level) {
  FlowOptions options;
  options.end = end;
  options.frames = 1;
  options.max_level = max_level;
  return options;
}

template <int D>
FlowSolution<D> run(const Forest<D>& forest, const FlowProblem& problem,
                    const FlowOptions& options) {
  Timers timers;
  return solve_flow(forest, problem, options, timers);
}

FlowProblem blast(double radius = 0.4) {
  const Formula::Constants ball = {{"a", radius}};
  return closed_box({Formula("if(r < a, 1, 0.2)", ball), {}, Formula("if(r < a, 3, 0.1)", ball)});
}

TYPED_TEST(SolversFlow, AClosedBoxKeepsItsMassAndEnergy) {
  constexpr int D = TypeParam::value;
  int count = 0;
  for_each_rule([&](Refinement rule) {
    FlowOptions options = until(D == 2 ? 0.2 : 0.3, D == 2 ? 4 : 3);
    options.degree = ++count == 2 ? 0 : 1;
    options.indicator = count == 3 ? Indicator::jump : Indicator::gradient;
    options.quantity = static_cast<Quantity>(count);
    options.max_cells = D == 2 ? 900 : 2200;
    // The first mesh must leave room to grow.
    const FlowSolution<D> solution =
        run(box_forest<D>(D == 2 ? 8 : 4, 2, rule), blast(D == 2 ? 0.4 : 0.22), options);
    const FlowStep& first = solution.steps.front();
    const FlowStep& last = solution.steps.back();
    EXPECT_EQ(solution.failure, std::nullopt);
    EXPECT_EQ(last.time, options.end);
    EXPECT_NEAR(last.mass / first.mass, 1, 1e-12);
    EXPECT_NEAR(last.energy / first.energy, 1, 1e-12);
    EXPECT_GT(last.momentum[0], 0.01);  // The walls at the corner have pushed.
    EXPECT_GT(last.work.rejected, 0);
    EXPECT_GT(last.work.adaptations, 0);
    EXPECT_EQ(last.work.migrated > 0, solution.mesh.comm().size() > 1);
    EXPECT_LE(last.work.most_cells, options.max_cells);
    EXPECT_GT(last.work.most_cells, 0.7 * options.max_cells);
    EXPECT_TRUE(is_conforming(solution.mesh));
  });
}

TYPED_TEST(SolversFlow, TheBitsDoNotDependOnWhoOwnsTheCells) {
  constexpr int D = TypeParam::value;
  FlowOptions options = until(D == 2 ? 0.05 : 0.15, D);
  options.max_cells = 1500;
  const auto bits = [&](const Communicator& comm) {
    const auto solution =
        run(Forest<D>(comm, CoarseMesh(box(D, D == 2 ? 12 : 3, 2))), blast(), options);
    EXPECT_GT(solution.steps.back().work.adaptations, 0);
    return cell_checksum(solution.mesh, solution.pressure);
  };
  EXPECT_EQ(bits(Communicator()), bits(Communicator(MPI_COMM_SELF)));
}

// Local steps, remeshing and both, in each degree.
template <class Test>
void for_each_way(FlowOptions options, const Test& test) {
  for (const int way : {1, 2, 3, 7}) {
    SCOPED_TRACE(way);
    options.stepping = (way & 1) != 0 ? Stepping::local : Stepping::global;
    options.enrichment = (way & 2) != 0 ? Enrichment::edges : Enrichment::forest;
    options.degree = way < 4 ? 1 : 0;
    test(options);
  }
}

// Its cells are of very different sizes.
template <int D>
CoarseMesh graded_box(int n) {
  MeshInput input = box(D, n, 2);
  for (Position& p : input.points) {
    for (double& x : p) x *= 0.1 + 0.9 * x;
  }
  return CoarseMesh(input);
}

TYPED_TEST(SolversFlow, LocalStepsAndRemeshingConserveAndDoNotDependOnTheRanks) {
  constexpr int D = TypeParam::value;
  FlowOptions settings = until(D == 2 ? 0.25 : 0.7, D);
  settings.max_cells = 600;
  for_each_way(settings, [](const FlowOptions& options) {
    const auto bits = [&](const Communicator& comm) {
      const auto solution = run(Forest<D>(comm, graded_box<D>(D == 2 ? 8 : 3)), blast(), options);
      const FlowStep& last = solution.steps.back();
      EXPECT_EQ(solution.failure, std::nullopt);
      EXPECT_NEAR(last.mass / solution.steps[0].mass, 1, 1e-13);
      EXPECT_NEAR(last.energy / solution.steps[0].energy, 1, 1e-13);
      EXPECT_GT(last.work.adaptations, 0);
      EXPECT_LE(last.work.most_cells, options.max_cells);
      EXPECT_TRUE(is_conforming(solution.mesh));
      return cell_checksum(solution.mesh, solution.pressure);
    };
    EXPECT_EQ(bits(Communicator()), bits(Communicator(MPI_COMM_SELF)));
  });
}

TYPED_TEST(SolversFlow, LocalStepsSaveUpdatesAtTheSameErrorAndAreBalanced) {
  constexpr int D = TypeParam::value;
  const FlowProblem problem =
      open_box({Formula("1 + sin(2 * (x + y - 1.5 * t)) / 3"), parsed({"1", "0.5", "0"}, D), 1});
  const Forest<D> forest(Communicator(), graded_box<D>(D == 2 ? 20 : 6));
  FlowOptions options = until(0.03, 0);
  const FlowStep global = run(forest, problem, options).steps.back();
  options.stepping = Stepping::local;
  const std::vector<FlowStep> local = run(forest, problem, options).steps;
  EXPECT_LT(local.back().work.cell_updates, 0.6 * global.work.cell_updates);
  EXPECT_LT(local.back().error_l2, 1.05 * global.error_l2.value_or(0));
  EXPECT_LT(local.front().imbalance, 1.06);
  EXPECT_EQ(local.front().work.migrated > 0, forest.comm().size() > 1);
}

TEST(SolversFlowInPlane, RemeshingCoarsensBelowTheInputAndKeepsAUniformStream) {
  for_each_way(until(0.8, 2), [](const FlowOptions& options) {
    const auto solution = run(box_forest<2>(12, 1), open_box({1.3, {0.7, -0.4}, 0.9}), options);
    EXPECT_EQ(solution.steps.back().cells < 288 / 4, options.enrichment == Enrichment::edges);
    EXPECT_THAT(to_host(solution.density), testing::Each(testing::DoubleNear(1.3, 1e-13)));
  });
}

template <int D>
double order_of(const FlowProblem& problem, FlowOptions options, int n, bool in_l2) {
  std::vector<double> errors;
  for (const int boxes : {n, 2 * n}) {
    const FlowStep last = run(box_forest<D>(boxes, 0), problem, options).steps.back();
    errors.push_back((in_l2 ? last.error_l2 : last.error_l1).value_or(0));
  }
  return std::log2(errors[0] / errors[1]);
}

// An isentropic vortex, which is carried along the diagonal.
TEST(SolversFlowInPlane, AVortexConvergesAtFullOrder) {
  Formula::Constants constants;
  for (const auto& [name, text] : {std::pair{"a", "6 * (x - 0.45 - t)"},
                                   {"b", "6 * (y - 0.45 - t)"},
                                   {"swirl", "0.6 * exp((1 - a^2 - b^2) / 2)"},
                                   {"heat", "1 - swirl^2 / 7"}}) {
    constants.emplace(name, Formula(text, constants));
  }
  const FlowProblem problem =
      open_box({Formula("heat^2.5", constants),
                {Formula("1 - b * swirl", constants), Formula("1 + a * swirl", constants)},
                Formula("heat^3.5", constants)});
  FlowOptions options = until(0.05, 0);
  EXPECT_GT(order_of<2>(problem, options, 24, true), 1.8);
  options.stepping = Stepping::local;
  const auto error_on = [&](int n) {
    const Forest<2> forest(Communicator(), graded_box<2>(n));
    return run(forest, problem, options).steps.back().error_l2.value_or(0);
  };
  EXPECT_GT(std::log2(error_on(24) / error_on(48)), 1.8);
  options.stepping = Stepping::global;
  options.degree = 0;
  EXPECT_NEAR(order_of<2>(problem, options, 24, false), 1, 0.15);
}

TEST(SolversFlowInSpace, AWaveConvergesAtFullOrder) {
  const FlowProblem problem =
      open_box({Formula("1 + sin(2 * (x + y + z - 1.75 * t)) / 3"), {1, 0.5, 0.25}, 1});
  EXPECT_GT(order_of<3>(problem, until(0.05, 0), 5, true), 1.8);
}

// Two streams that part, and leave nearly a vacuum; and a pressure ratio of 10^5.
TYPED_TEST(SolversFlow, ExtremeStatesStayPositive) {
  constexpr int D = TypeParam::value;
  for (const auto& [state, end] :
       {std::pair<GasState, double>{{1, parsed({"if(x < 0.47, -4, 4)", "0", "0"}, D), 0.4}, 0.08},
        {{1, {}, Formula("if(x + y < 0.93, 1000, 0.01)")}, 0.01}}) {
    FlowProblem problem = closed_box(state);
    problem.boundaries.insert(problem.boundaries.end(),
                              {{"1", Kind::far_field}, {"2", Kind::far_field}});
    const auto solution =
        run(box_forest<D>(D == 2 ? 8 : 3, 1, Refinement::red_green), problem, until(end, D));
    EXPECT_EQ(solution.failure, std::nullopt);
    EXPECT_GT(solution.steps.back().least_pressure, 0);
    EXPECT_LT(solution.steps.back().least_density, 0.7);
  }
}

TEST(SolversFlowInPlane, TheMeshCoarsensOnceAWaveHasLeft) {
  const FlowProblem problem =
      open_box({Formula("1 + exp(-80 * ((x - 0.7 - 3 * t)^2 + (y - 0.5)^2))"), {3, 0}, 1});
  const auto steps = run(box_forest<2>(6, 0), problem, until(0.6, 4)).steps;
  EXPECT_GT(steps.front().cells, 300);
  EXPECT_EQ(steps.back().cells, 72);
}

// A stream at Mach 2.9 that is turned by 10.94 degrees has the pressure 2.140 behind its shock.
TEST(SolversFlowInPlane, ASteadyRunFindsAnObliqueShock) {
  const GasState stream{1.4, {Formula("2.9 * cos(0.190963)"), Formula("-2.9 * sin(0.190963)")}, 1};
  MeshInput input = box(2, 8);
  for (int k = 0; k < 8; ++k) {  // The floor.
    input.facets.insert(input.facets.end(), {k, k + 1});
    input.facet_tags.push_back(3);
  }
  FlowProblem problem = open_box(stream);
  problem.boundaries.insert(problem.boundaries.end(), {{"2", Kind::far_field}, {"3", Kind::wall}});
  FlowOptions options;
  options.max_level = 2;
  const auto solution = run(Forest<2>(Communicator(), CoarseMesh(input)), problem, options);
  EXPECT_GT(solution.steps.size(), 1);
  EXPECT_LT(solution.steps.back().residual.value_or(1), 1e-4);
  const auto pressure = to_host(solution.pressure);
  const auto centres = centroids(solution.mesh.forest);
  for (std::size_t cell = 0; cell < centres.size(); ++cell) {
    const double above = centres[cell][1] - 0.326 * centres[cell][0];
    if (std::abs(above) < 0.18) continue;
    EXPECT_NEAR(pressure[cell], above > 0 ? 1 : 2.140, 0.02);
  }
}

TEST(SolversFlowInPlane, AFailureLeavesTheLastGoodState) {
  const auto expect = [](const FlowProblem& problem, const FlowOptions& options,
                         const char* cause) {
    const FlowSolution<2> solution = run(box_forest<2>(6, 1), problem, options);
    EXPECT_THAT(solution.failure.value_or(""), HasSubstr(cause));
    EXPECT_LT(solution.steps.back().time, options.end);
    EXPECT_GT(solution.steps.back().least_pressure, 0);
    EXPECT_THAT(to_host(solution.pressure), testing::Each(testing::Gt(0)));
  };
  FlowOptions options = until(20, 0);
  expect(open_box({1, {}, Formula("1 - t")}), options, "make it positive there");
  options.cfl = 1000;
  expect(blast(), options, "is no longer positive");
  options = until(1, 2);
  options.max_steps = 7;
  expect(blast(), options, "after 7 steps");
}

TEST(SolversFlowInPlane, BadDataIsRefused) {
  const auto error = [](const FlowProblem& problem, const FlowOptions& options = until(1, 2)) {
    return error_of([&] { return run(box_forest<2>(4, 0), problem, options); });
  };
  EXPECT_THAT(error(closed_box({Formula("0.9 - x", {}, "rho"), {}, 1})),
              HasSubstr("rho: the value at (0.9"));
  EXPECT_THAT(error(closed_box({1, {}, 0})), HasSubstr("make it positive"));
  EXPECT_THAT(error(closed_box({1, {}, {}})), HasSubstr("has no 'pressure'"));
  EXPECT_THAT(error(closed_box({1, {1, 2, 3}, 1})), HasSubstr("give 2 on a 2-D mesh"));
  EXPECT_THAT(error({1.4, {1, {}, 1}, {}, {{"1", Kind::wall}}}), HasSubstr("has no condition"));
  EXPECT_THAT(error({1.4, {1, {}, 1}, {}, {{"all", Kind::state}}}), HasSubstr("has no 'density'"));
  EXPECT_THAT(error({1, {1, {}, 1}, {}, {{"all", Kind::wall}}}), HasSubstr("gamma"));
  EXPECT_THAT(error(blast(), until(-1, 2)), HasSubstr("end is out of range"));
}

TYPED_TEST(SolversFlow, RanksMayHaveNoCells) {
  constexpr int D = TypeParam::value;
  const auto steps =
      run(box_forest<D>(1, 0), closed_box({Formula("1 + x"), {}, Formula("2 - x")}), until(0.1, 1))
          .steps;
  EXPECT_NEAR(steps.back().mass, 1.5, 1e-14);
  EXPECT_GT(steps.back().momentum[0], 0.05);
}

}  // namespace
}  // namespace coppice::test
