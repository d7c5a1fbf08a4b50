#include <coppice/mesh/coarsen.hpp>
#include <coppice/mesh/measures.hpp>
#include <coppice/solvers/detail/flow/scheme.hpp>
#include <coppice/solvers/detail/flow/transfer.hpp>
#include <coppice/solvers/flow.hpp>

#include "support/solving.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversFlow = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversFlow, Dimensions);

using Kind = FlowBoundary::Kind;
using detail::State;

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

template <int D>
Forest<D> box_forest(int n, unsigned seed, Refinement rule = Refinement::newest_vertex) {
  return {Communicator(), CoarseMesh(box(D, n, seed)), rule};
}

// The state is given on the boundary too, and its density is the exact one.
FlowProblem open_box(const GasState& state) {
  return {1.4, state, {}, {{"all", Kind::state, state}}, state.density};
}

FlowProblem closed_box(const GasState& state) {
  return {1.4, state, {}, {{"all", Kind::wall}}};
}

FlowProblem blast() {
  return closed_box({Formula("if(r < 0.4, 1, 0.2)"), {}, Formula("if(r < 0.4, 3, 0.1)")});
}

State<2> flux_between(const State<2>& left, const State<2>& right, const Point<2>& normal) {
  const auto l = detail::Side<2, double>::of(left, normal, 1.4);
  const auto r = detail::Side<2, double>::of(right, normal, 1.4);
  return detail::Waves<2, double>::between(l, r).flux(l, r, normal, 2);
}

TEST(SolversFlowFlux, IsExactForAContactAndASupersonicStream) {
  const auto state = [](double density, double u, double v, double pressure) {
    return detail::conserved<2>(density, {{u, v}}, pressure, 1.4);
  };
  const auto expect = [](const State<2>& found, const std::vector<double>& wanted) {
    EXPECT_THAT(found.values, testing::Pointwise(testing::DoubleNear(1e-13), wanted));
  };
  expect(flux_between(state(1, 0, 3, 5), state(7, 0, -2, 5), {{1, 0}}), {0, 10, 0, 0});
  // Twice (rho u, rho u^2 + p, rho u v, u (3.5 p + rho (u^2 + v^2) / 2)) of the upwind side.
  expect(flux_between(state(2, 0.5, 1, 4), state(1, 0.5, 0, 4), {{1, 0}}), {2, 9, 2, 15.25});
  expect(flux_between(state(3, -4, 0, 2), state(1, -5, 0, 1), {{1, 0}}), {-10, 52, 0, -160});

  const State<2> there = flux_between(state(1, 0.3, 0, 1), state(0.2, -1, 1, 0.1), {{0.6, 0.8}});
  const State<2> back = flux_between(state(0.2, -1, 1, 0.1), state(1, 0.3, 0, 1), {{-0.6, -0.8}});
  expect(there + back, {0, 0, 0, 0});
}

// Refines, coarsens and scatters the cells at random, with some steps after each.
template <int D>
std::pair<LeafMesh<D>, std::vector<State<D>>> shaken(const FlowProblem& problem, Refinement rule,
                                                     int nodes, int steps) {
  Forest<D> forest = box_forest<D>(D == 2 ? 5 : 2, 3, rule);
  const detail::BoundFlow flow(problem, *forest.coarse());
  Array<State<D>> states = initial_states(make_leaf_mesh(forest), flow, nodes);
  for (int round = 0; round < 6; ++round) {
    Fields fields{detail::as_fields(forest, states, nodes), {}};
    forest = round % 3 == 2
                 ? coarsen(forest, filled<std::uint8_t>("test", forest.owned_cells(), D), fields)
                 : refine(forest, random_marks(forest, round, 4), fields);
    forest = scattered(forest, round, fields);
    states = detail::from_fields(forest, fields.cells, nodes);
    if (steps == 0) continue;
    detail::Scheme<D> scheme(make_leaf_mesh(forest), flow, states, nodes, 0);
    for (int step = 0; step < steps; ++step) {
      const double longest = forest.comm().min(scheme.longest_step(scheme.accepted()));
      EXPECT_EQ(scheme.try_step(0, 0.8 * longest, false), none);
      scheme.accept();
    }
    states = slice(scheme.accepted().nodes, 0, forest.owned_cells() * nodes);
  }
  return {make_leaf_mesh(forest), to_host(states)};
}

TYPED_TEST(SolversFlow, AUniformStreamStaysUniform) {
  constexpr int D = TypeParam::value;
  FlowProblem problem = open_box({1.3, parsed({"0.7", "-0.4", "0.2"}, D), 0.9});
  problem.boundaries.push_back({"2", Kind::far_field});
  Point<D> velocity{{0.7, -0.4}};
  if (D == 3) velocity[D - 1] = 0.2;
  const State<D> expected = detail::conserved<D>(1.3, velocity, 0.9, 1.4);
  for_each_rule([&](Refinement rule) {
    for (const int nodes : {1, D + 1}) {
      double worst = 0;
      for (const State<D>& state : shaken<D>(problem, rule, nodes, 5).second) {
        worst = std::max(worst, std::sqrt(squared_distance(state, expected)));
      }
      EXPECT_LT(worst, 1e-13);
    }
  });
}

TYPED_TEST(SolversFlow, TransferKeepsALinearState) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const auto [mesh, states] =
        shaken<D>(closed_box({Formula("3 + x - 2 * y + z"), {}, 1}), rule, D + 1, 0);
    const auto points = to_host(mesh.cells.points);
    const auto cells = to_host(mesh.cells.vertices);
    for (std::size_t i = 0; i < states.size(); ++i) {
      const Point<3> p = in_space(points[cells[i / (D + 1)][i % (D + 1)]]);
      ASSERT_NEAR(states[i][0], 3 + p[0] - 2 * p[1] + p[2], 1e-13);
    }
  });
}

TEST(SolversFlowInPlane, TransferDropsSlopesThatAreTooSteep) {
  Forest<2> forest = box_forest<2>(2, 0);
  const detail::BoundFlow flow(closed_box({Formula("1 + x"), {}, 1}), *forest.coarse());
  Fields fields{detail::as_fields(forest, initial_states(make_leaf_mesh(forest), flow, 3), 3), {}};
  fields.cells[6] = filled("test", forest.owned_cells(), 1000.0);  // The density's, along x.
  forest = refine_uniformly(forest, fields);
  double sum = 0;
  for (const State<2>& state : to_host(detail::from_fields(forest, fields.cells, 3))) {
    EXPECT_GT(state[0], 1);
    sum += state[0];
  }
  EXPECT_NEAR(forest.comm().sum(sum) / (3 * 32), 1.5, 1e-14);
}

TYPED_TEST(SolversFlow, AClosedBoxKeepsItsMassAndEnergy) {
  constexpr int D = TypeParam::value;
  int count = 0;
  for_each_rule([&](Refinement rule) {
    FlowOptions options = until(D == 2 ? 0.2 : 0.08, D == 2 ? 4 : 3);
    options.degree = ++count == 2 ? 0 : 1;
    options.indicator = count == 3 ? Indicator::jump : Indicator::gradient;
    options.quantity = static_cast<Quantity>(count);
    options.max_cells = D == 2 ? 900 : 2200;
    const FlowSolution<D> solution = run(box_forest<D>(D == 2 ? 8 : 4, 2, rule), blast(), options);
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
