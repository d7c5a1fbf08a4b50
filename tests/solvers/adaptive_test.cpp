#include "support/solving.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversAdaptive = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversAdaptive, Dimensions);

Problem with_solution(const std::string& exact, const std::string& source) {
  return {{{}, Formula(source), Formula(exact)}, {}, {{"all", dirichlet, Formula(exact)}}};
}

TYPED_TEST(SolversAdaptive, LinearSolutionsAreExactOnAGmshMesh) {
  constexpr int D = TypeParam::value;
  Problem problem = with_solution("1 + 2*x - 3*y + z", "-2");
  problem.equation.diffusion = Formula("2 + x");
  problem.boundaries.push_back({D == 2 ? "right" : "end", neumann, Formula("2 * (2 + x)")});
  AdaptOptions options = uniform_steps(1);
  options.rtol = 1e-13;
  for (const Step& step : solve<D>(unstructured(D), problem, options).steps)
    EXPECT_LT(*step.error_h1, 1e-10);
}

TYPED_TEST(SolversAdaptive, TwoMaterialsWithAFluxAreExact) {
  constexpr int D = TypeParam::value;
  const Problem problem{{Formula(2), {}, Formula("1 + 4*x")},
                        {{"2", {Formula(8), {}, Formula("2.5 + x")}}},
                        {{"1", dirichlet, 1.0}, {"2", neumann, 8.0}}};
  for (const Step& step : solve<D>(CoarseMesh(box(D, 4, 1)), problem, uniform_steps(2)).steps) {
    EXPECT_LT(*step.error_h1, 1e-11);
    EXPECT_LT(step.estimate, 1e-10);
  }
}

TEST(SolversAdaptiveInPlane, InnerFacetsTakeValuesAndSources) {
  MeshInput input = box(2, 2);
  input.facets.insert(input.facets.end(), {1, 4, 4, 7});  // The line x = 1/2.
  input.facet_tags.insert(input.facet_tags.end(), {3, 3});
  for (const Boundary& inner : {Boundary{"3", dirichlet, 0.5}, Boundary{"3", neumann, 2.0}}) {
    const Problem problem{{{}, {}, Formula("min(x, 1 - x)")},
                          {},
                          {{"1", dirichlet, 0.0}, {"2", dirichlet, 0.0}, inner}};
    const Step last = solve<2>(CoarseMesh(input), problem, uniform_steps(2)).steps.back();
    EXPECT_LT(*last.error_h1, 1e-12);
    EXPECT_LT(last.estimate, 1e-12);
  }
}

TYPED_TEST(SolversAdaptive, SmoothSolutionsConvergeAtTheirOrders) {
  constexpr int D = TypeParam::value;
  Problem problem =
      with_solution("sin(2*x) * exp(y)", "exp(y) * (3 * (1 + x) * sin(2*x) - 2 * cos(2*x))");
  problem.equation.diffusion = Formula("1 + x");
  problem.boundaries.push_back({"2", neumann, Formula("2 * (1 + x) * cos(2*x) * exp(y)")});
  AdaptOptions options = uniform_steps(D == 2 ? 5 : 4);
  options.rtol = 1e-10;
  expect_full_orders(solve<D>(CoarseMesh(box(D, 2, 1)), problem, options).steps);
}

TEST(SolversAdaptiveInPlane, TheLShapeConvergesOptimally) {
  const Problem problem = with_solution("r^(2/3) * sin(2/3 * theta)", "0");
  for (const Marking marking : {Marking::dorfler, Marking::maximum}) {
    AdaptOptions options = up_to(20000);
    options.marking = marking;
    options.fraction = marking == Marking::dorfler ? 0.5 : 0.27;
    const Step last = solve<2>(example("lshape.msh"), problem, options).steps.back();
    EXPECT_LE(*last.error_h1 * std::sqrt(last.dofs), 0.95);
    EXPECT_LE(last.iterations, 3);
    EXPECT_LT(last.imbalance, 1.2);
  }
}

TYPED_TEST(SolversAdaptive, TheOtherRulesAreExactForLinearSolutionsAndKeepMultigridQuick) {
  constexpr int D = TypeParam::value;
  const CoarseMesh coarse(box(D, 3, 1));
  for (const Refinement rule : {Refinement::longest_edge, Refinement::red_green}) {
    const auto solution =
        solve<D>(coarse, with_solution("exp(-9 * x^2)", "(18 - 324 * x^2) * exp(-9 * x^2)"),
                 from_zero(up_to(6000)), rule);
    const Step& last = solution.steps.back();
    EXPECT_THAT(last.iterations, AllOf(testing::Gt(3), testing::Le(12)));
    EXPECT_THAT(last.estimate / *last.error_energy, AllOf(testing::Gt(2), testing::Lt(6)));
    Timers timers;
    const auto linear = solve_adaptively(solution.mesh.forest, with_solution("1 + x - 2 * y", "0"),
                                         from_zero(uniform_steps(0), 1e-13), timers);
    EXPECT_LT(*linear.steps[0].error_h1, 1e-10);
  }
}

TEST(SolversAdaptiveInSpace, TheFicheraCornerConvergesOptimally) {
  const auto steps =
      solve<3>(example("fichera.msh"), with_solution("sqrt(r)", "-0.75 / r^1.5"), up_to(20000))
          .steps;
  const Step& early = steps[steps.size() - 4];
  const Step& late = steps.back();
  EXPECT_NEAR(
      std::log(*late.error_h1 / *early.error_h1) / std::log(double(late.dofs) / double(early.dofs)),
      -1.0 / 3, 0.05);
}

TYPED_TEST(SolversAdaptive, FromZeroTakesFewIterationsOnAGmshMesh) {
  constexpr int D = TypeParam::value;
  AdaptOptions options = up_to(15000);
  options.rtol = 1e-8;
  const Problem problem{{{}, Formula(1), {}}, {}, {{D == 2 ? "hole" : "bore", dirichlet, 0.0}}};
  for (const Step& step : solve<D>(unstructured(D), problem, options).steps) {
    EXPECT_LE(step.iterations, D == 2 ? 12 : 20);
  }
}

TYPED_TEST(SolversAdaptive, AJumpOfTenThousandAtMostDoublesTheIterations) {
  constexpr int D = TypeParam::value;
  const auto iterations = [](const char* diffusion) {
    const Problem problem{{Formula(diffusion), 1}, {}, {{"1", dirichlet, 0}}};
    return solve<D>(CoarseMesh(box(D, 4, 3)), problem, from_zero(up_to(8000)))
        .steps.back()
        .iterations;
  };
  const int smooth = iterations("1");
  EXPECT_GT(smooth, 3);
  EXPECT_LE(iterations("if(x > 0.5, 1e4, 1)"), 2 * smooth);
  EXPECT_LE(iterations("if(x > 0.5, 1, 1e4)"), 2 * smooth);
  EXPECT_LE(iterations("if(r > 0.6, 1e4, 1)"), 2 * smooth);  // Through cells.
}

// Too large to be factored. The source makes cells migrate under the solver that is kept.
TYPED_TEST(SolversAdaptive, ALargeInputMeshTakesFewIterations) {
  constexpr int D = TypeParam::value;
  const CoarseMesh coarse(box(D, D == 2 ? 104 : 13, 1));
  const Problem problem = with_solution("exp(-20 * x^2)", "(40 - 1600 * x^2) * exp(-20 * x^2)");
  AdaptOptions options;
  options.steps = 2;
  const auto tight = solve<D>(coarse, problem, from_zero(options)).steps;
  const auto nested = solve<D>(coarse, problem, options).steps;
  for (std::size_t k = 0; k < tight.size(); ++k) {
    EXPECT_THAT(tight[k].iterations, AllOf(testing::Gt(3), testing::Le(14)));
    EXPECT_NEAR(*nested[k].error_h1 / *tight[k].error_h1, 1, 0.02);
  }
  EXPECT_EQ(tight[1].balancing.cells > 0, Communicator().size() > 1);
  const Problem linear = with_solution("1 + x - 2 * y", "0");
  EXPECT_LT(*solve<D>(coarse, linear, uniform_steps(0)).steps[0].error_h1, 1e-11);
}

TEST(SolversAdaptiveInPlane, ThinCellsDoNotEndASolveEarly) {
  MeshInput input = box(2, 12);
  for (Position& p : input.points) p[1] = std::pow(p[1], 4);
  const Problem problem = with_solution("sin(3 * x) * exp(-3 * y)", "0");
  const Step nested = solve<2>(CoarseMesh(input), problem, uniform_steps(4)).steps.back();
  const Step tight =
      solve<2>(CoarseMesh(input), problem, from_zero(uniform_steps(4), 1e-12)).steps.back();
  EXPECT_NEAR(*nested.error_h1 / *tight.error_h1, 1, 0.002);
  EXPECT_NEAR(nested.estimate / tight.estimate, 1, 0.002);
}

TEST(SolversAdaptiveInPlane, ToleranceIsNotMetByMissingTheBoundaryData) {
  AdaptOptions options;
  options.tol = 0.3;
  const auto solution =
      solve<2>(CoarseMesh(box(2, 1)), with_solution("sin(pi*y) * exp(-pi*x)", "0"), options);
  EXPECT_EQ(solution.stop, Stop::tol);
  EXPECT_LE(*solution.steps.back().error_h1, 0.3);
  EXPECT_GT(solution.steps[solution.steps.size() - 2].estimate, 0.3);
}

TYPED_TEST(SolversAdaptive, UnitsAndOffsetsDoNotMatter) {
  constexpr int D = TypeParam::value;
  const auto relative_estimate = [](double scale, double offset) {
    MeshInput input = box(D, 2);
    for (Position& p : input.points)
      p = {offset + scale * p[0], offset + scale * p[1], scale * p[2]};
    const Problem problem{{{}, Formula(1 / (scale * scale)), {}}, {}, {{"1", dirichlet, 0.0}}};
    return solve<D>(CoarseMesh(input), problem, uniform_steps(3)).steps.back().estimate /
           std::pow(scale, D / 2.0 - 1);
  };
  const double expected = relative_estimate(1, 0);
  EXPECT_NEAR(relative_estimate(1e-9, 0), expected, 1e-3 * expected);
  EXPECT_NEAR(relative_estimate(0.7, 1e6), expected, 1e-3 * expected);
}

TEST(SolversAdaptiveInPlane, StopsWithTheLastSolutionAtTheDepthLimit) {
  AdaptOptions options = up_to(100000);
  options.fraction = 0.1;  // A stalled estimate makes the mesh grow by a share of that.
  const auto solution =
      solve<2>(CoarseMesh(box(2, 1)), {{}, {}, {{"all", dirichlet, Formula("r == 0")}}}, options);
  EXPECT_EQ(solution.stop, Stop::limit);
  EXPECT_THAT(solution.limit, HasSubstr("the limit is 126"));
  EXPECT_EQ(solution.mesh.global_vertices, solution.steps.back().dofs);
}

TEST(SolversAdaptiveInPlane, BadDataIsRefusedOnEveryRank) {
  const auto message = [](const Problem& problem, const CoarseMesh& coarse) {
    return error_of([&] { return solve<2>(coarse, problem, uniform_steps(1)); });
  };
  const CoarseMesh plate = unstructured(2);
  const Boundary held{"left", dirichlet, 0.0};
  EXPECT_THAT(message({{Formula("1.9 - x", {}, "here"), {}, {}}, {}, {held}}, plate),
              AllOf(HasSubstr("here: the value at (1.9"), HasSubstr("make it positive")));
  EXPECT_THAT(message({{Formula(0), {}, {}}, {}, {held}}, plate), HasSubstr("make it positive"));
  EXPECT_THAT(message({{{}, Formula("log(x - 1)"), {}}, {}, {held}}, plate),
              HasSubstr("not a number"));
  EXPECT_THAT(message({{}, {}, {{"left", dirichlet, Formula("1 / x")}}}, plate),
              HasSubstr("make it finite"));
  EXPECT_THAT(message({{}, {}, {{"lefft", dirichlet, 0.0}}}, plate),
              HasSubstr("Did you mean 'left'?"));
  EXPECT_THAT(message({{}, {{"iron", {}}}, {held}}, plate),
              HasSubstr("Choose from: steel, copper, 1, 2."));
  EXPECT_THAT(message({{{1, 2, 2, 1}}, {}, {held}}, plate),
              HasSubstr("not positive definite at ("));
  EXPECT_THAT(message({{{2, 1, 0, 2}}, {}, {held}}, plate), HasSubstr("not symmetric at ("));
  EXPECT_THAT(message({{{1, -1}}, {}, {held}}, plate), HasSubstr("make it positive"));
  EXPECT_THAT(message({{{}, {}, {}, {1, 5, 2}}, {}, {held}}, plate),
              HasSubstr("3 entries; give 2 on a 2-D mesh, and write decimals with a point"));
  EXPECT_THAT(message({{{}, {}, {}, {}, Formula("1 / 0")}, {}, {held}}, plate),
              HasSubstr("make it finite"));
  EXPECT_THAT(message({{}, {}, {{"left", neumann, 0, "here", -1}}}, plate),
              HasSubstr("zero or more"));
}

}  // namespace
}  // namespace coppice::test
