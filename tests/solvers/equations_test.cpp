// The general scalar equation, with every kind of boundary.
#include <fmt/format.h>

#include "support/solving.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversEquations = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversEquations, Dimensions);

const std::string linear = "(1 + 2*x - 3*y + z)";

// Terms of an equation whose solution is `linear`.
struct Terms {
  const char* name;
  bool varies;  // Whether the matrix has x added to its first entry.
  double scale;
  double speed;
  const char* reaction;
};

enum class Sides { fixed, mixed, robin, free };

template <int D>
Problem linear_problem(const Terms& terms, Sides sides, const std::vector<Position>& normals) {
  const double a[3][3] = {{3, 1, 0.5}, {1, 2, -0.25}, {0.5, -0.25, 1}};
  const double gradient[3] = {2, -3, 1};
  const Formula::Constants constants = {{"u", Formula(linear)},
                                        {"s", terms.scale},
                                        {"v", terms.varies ? Formula("x") : Formula(0)},
                                        {"b", terms.speed}};
  const auto parse = [&](const std::string& text) { return Formula(text, constants); };
  Problem problem;
  for (int k = 0; k < D * D; ++k) {
    problem.equation.diffusion.push_back(
        parse(fmt::format("s * ({} + {} * v)", a[k / D][k % D], int{k == 0})));
  }
  if (terms.speed != 0) {
    problem.equation.convection = {parse("b"), parse("b * x / 2"), parse("0")};
    problem.equation.convection.resize(D);
  }
  problem.equation.reaction = parse(terms.reaction);
  problem.equation.source = parse(
      fmt::format("-2 * s * {} + b * (2 - 1.5 * x) + ({}) * u", int{terms.varies}, terms.reaction));
  problem.equation.exact = parse("u");
  for (std::size_t f = 0; f < normals.size(); ++f) {
    double flux = 0;
    for (int k = 0; k < D * D; ++k) flux += normals[f][k / D] * a[k / D][k % D] * gradient[k % D];
    const std::string g = fmt::format("s * ({} + 2 * v * {})", flux, normals[f][0]);
    const std::string name = std::to_string(f + 1);
    if (sides == Sides::fixed || (sides == Sides::mixed && (f % 3 == 0 || normals[f][0] < 0))) {
      problem.boundaries.push_back({name, dirichlet, parse("u")});
    } else if (sides == Sides::robin || (sides == Sides::mixed && f % 3 == 1)) {
      problem.boundaries.push_back(
          {name, neumann, parse(g + " + (2 + y) * u"), "", parse("2 + y")});
    } else {
      problem.boundaries.push_back({name, neumann, parse(g)});
    }
  }
  return problem;
}

TYPED_TEST(SolversEquations, LinearSolutionsAreExactWithEveryTermAndBoundary) {
  constexpr int D = TypeParam::value;
  const auto [mesh, normals] = with_facets_apart(D);
  for (const Terms& terms : {Terms{"matrix", false, 1, 0, "0"},
                             {"reaction", true, 1, 0, "5 + y"},
                             {"negative reaction", false, 1, 0, "-30"},
                             {"convection", true, 1, 1, "0"},
                             {"strong convection", true, 1e-4, 1, "1"}}) {
    for (const Sides sides : {Sides::fixed, Sides::mixed, Sides::robin, Sides::free}) {
      if (terms.scale < 1 && sides == Sides::free) continue;  // An inflow needs a value.
      SCOPED_TRACE(fmt::format("{}, sides {}", terms.name, static_cast<int>(sides)));
      AdaptOptions options = from_zero(uniform_steps(4 - D), 1e-13);
      options.estimator = Estimator::hierarchical;  // It alone vanishes if the diffusion varies.
      if (!terms.varies && sides != Sides::mixed) options.estimator = Estimator::residual;
      for (const Step& step :
           solve<D>(mesh, linear_problem<D>(terms, sides, normals), options).steps) {
        EXPECT_LT(*step.error_l2, 1e-10);
        EXPECT_LT(*step.error_h1, 1e-9);
        EXPECT_LT(step.estimate, 1e-9);
      }
    }
  }
}

// u = cos(pi x) cos(pi y) has no flux through the sides of the box.
TYPED_TEST(SolversEquations, AProgramGetsProbesAndBalancedFluxesOnEachStep) {
  constexpr int D = TypeParam::value;
  Problem problem;
  problem.equation.source = Formula(-2.0);
  problem.boundaries.push_back({"all", dirichlet, Formula("x^2")});
  problem.probes.push_back({"inside", std::vector(D, 0.3)});
  AdaptOptions options = from_zero(uniform_steps(1), 1e-12);
  options.degree = 2;
  for (const Step& step : solve<D>(CoarseMesh(box(D, 2)), problem, options).steps) {
    EXPECT_NEAR(step.probes.at("inside").at("u")[0], 0.09, 1e-10);
    EXPECT_NEAR(step.probes.at("inside").at("gradient")[0], 0.6, 1e-9);
    EXPECT_NEAR(step.boundaries.at("all").at("flux")[0], 2, 1e-9);
    EXPECT_NEAR(step.greatest.value_or(0), 1, 1e-10);
  }
}

TYPED_TEST(SolversEquations, SmoothSolutionsConvergeAtTheirOrders) {
  constexpr int D = TypeParam::value;
  const Formula::Constants names = {{"u", Formula("cos(pi*x) * cos(pi*y)")},
                                    {"ux", Formula("-pi * sin(pi*x) * cos(pi*y)")}};
  const auto parse = [&](const char* text) { return Formula(text, names); };
  const Formulas diagonal = parsed({"2", "1", "3"}, D);
  const std::vector<Problem> problems = {
      {{diagonal, parse("3 * pi^2 * u"), parse("u")}, {}, {}},
      {{{},
        parse("(2 * pi^2 + 1) * u + (1 + y) * ux"),
        parse("u"),
        parsed({"1 + y", "0", "0"}, D),
        1},
       {},
       {{"1", dirichlet, parse("u")}, {"2", neumann, parse("3 * u"), "", 3}}},
      {{{}, parse("(2 * pi^2 - 4) * u"), parse("u"), {}, -4}, {}, {}}};
  for (std::size_t k = 0; k < problems.size(); ++k) {
    SCOPED_TRACE(k);
    AdaptOptions options = from_zero(uniform_steps(D == 2 ? 4 : 3));
    if (k == 1) options.estimator = Estimator::hierarchical;
    expect_full_orders(solve<D>(CoarseMesh(box(D, 4, 1)), problems[k], options).steps);
  }
}

TYPED_TEST(SolversEquations, TheHierarchicalEstimateIsNearTheError) {
  constexpr int D = TypeParam::value;
  const Formula exact("exp(x) * sin(2 * y)");
  const Problem problem{{Formula("1 + x"), Formula("(2 + 3 * x) * exp(x) * sin(2 * y)"), exact},
                        {},
                        {{"all", dirichlet, exact}}};
  AdaptOptions options = up_to(4000);
  options.estimator = Estimator::hierarchical;
  const Step last = solve<D>(unstructured(D), problem, options).steps.back();
  EXPECT_NEAR(last.estimate / *last.error_energy, 0.9, 0.25);
}

// Without stabilisation, the layer at x = 1 would send waves through the whole domain.
TEST(SolversEquationsInPlane, AnUnresolvedLayerLeavesTheRestAlone) {
  const Problem problem{{1e-7, 1, {}, {1, 0}}, {}, {{"1", dirichlet, 0}, {"2", dirichlet, 0}}};
  const auto solution = solve<2>(CoarseMesh(box(2, 12, 1)), problem, from_zero(uniform_steps(3)));
  EXPECT_LE(solution.steps.back().iterations, 40);
  const auto points = to_host(solution.mesh.cells.points);
  const auto u = to_host(solution.u);
  for (std::size_t v = 0; v < u.size(); ++v) {
    if (points[v][0] < 0.85) EXPECT_NEAR(u[v], points[v][0], 1e-3);
  }
}

TEST(SolversEquationsInPlane, AnInflowWithNoValueGetsANotice) {
  for (const bool is_upstream : {false, true}) {
    const Problem problem{{0.05, 1, {}, {1, 0}}, {}, {{is_upstream ? "1" : "2", dirichlet, 0}}};
    const auto notices = solve<2>(CoarseMesh(box(2, 12)), problem, uniform_steps(0)).notices;
    EXPECT_THAT(notices, testing::Each(HasSubstr("Peclet number of about 20")));
    EXPECT_EQ(notices.empty(), is_upstream);
  }
}

// The matrix has some forty negative eigenvalues.
TEST(SolversEquationsInPlane, ResolvedWavesTakeFewIterations) {
  const Formula wave("sin(20 * x + 12 * y)");
  const Problem problem{{{}, {}, wave, {}, -544}, {}, {{"all", dirichlet, wave}}};
  const auto steps =
      solve<2>(CoarseMesh(box(2, 12, 1)), problem, from_zero(uniform_steps(4))).steps;
  EXPECT_LE(steps.back().iterations, 30);
  EXPECT_LT(*steps.back().error_l2, 0.35 * *steps[3].error_l2);
}

// The unit square, and a triangle of area 4.5 with the tag 3.
MeshInput two_pieces() {
  MeshInput two = box(2, 2);
  two.points.insert(two.points.end(), {{3, 0, 0}, {6, 0, 0}, {3, 3, 0}});
  two.cells.insert(two.cells.end(), {9, 10, 11});
  two.cell_tags.push_back(3);
  two.facets.insert(two.facets.end(), {9, 11, 10, 11});
  two.facet_tags.insert(two.facet_tags.end(), {3, 4});
  return two;
}

TEST(SolversEquationsInPlane, EachFloatingPieceGetsAMeanOfZero) {
  const std::vector<Boundary> fluxes = {
      {"1", neumann, -1}, {"2", neumann, 1}, {"3", neumann, -2}, {"4", neumann, std::sqrt(2.0)}};
  for (const bool is_held : {false, true}) {
    Problem problem{{}, {}, fluxes};
    if (is_held) problem.boundaries.push_back({"1", dirichlet, 7});
    const auto solution = solve<2>(CoarseMesh(two_pieces()), problem, uniform_steps(5));
    const auto points = to_host(solution.mesh.cells.points);
    const auto u = to_host(solution.u);
    for (std::size_t v = 0; v < u.size(); ++v) {
      const double x = points[v][0];
      EXPECT_NEAR(u[v], x > 2 ? 2 * (x - 4) : is_held ? x + 7 : x - 0.5, 1e-10);
    }
    EXPECT_THAT(solution.notices,
                testing::ElementsAre(HasSubstr(is_held ? "at (4, 1), so" : "and 1 more")));
  }
}

TEST(SolversEquationsInPlane, DataThatDoesNotBalanceIsRefused) {
  const auto message = [](const Problem& problem, const MeshInput& input) {
    return error_of([&] { return solve<2>(CoarseMesh(input), problem, up_to(2000)); });
  };
  EXPECT_THAT(
      message({{{}, 1}, {}, {{"2", neumann, -0.99}}}, box(2, 2)),
      HasSubstr("nothing holds the domain, and its source and Neumann data add up to 0.01"));
  EXPECT_THAT(message({{{}, Formula("cos(pi * x) + 0.02")}, {}, {}}, box(2, 2)),
              HasSubstr("add up to 0.02"));
  EXPECT_THAT(message({{{}, 1}, {}, {{"1", dirichlet, 0}}}, two_pieces()),
              HasSubstr("the piece of the domain at (4, 1)"));
  // A reaction holds only the piece that has it.
  EXPECT_THAT(message({{{}, 1, {}, {}, Formula("x < 2")}, {}, {}}, two_pieces()),
              HasSubstr("at (4, 1)"));
  EXPECT_EQ(message({{{}, 1, {}, {}, 1}, {}, {}}, two_pieces()), "no error");
  // The first mesh integrates this badly.
  EXPECT_EQ(message({{{}, Formula("exp(8 * x) - (exp(8) - 1) / 8")}, {}, {}}, box(2, 1)),
            "no error");
  // With convection along x, a source counts by exp(-x).
  EXPECT_THAT(message({{{}, Formula("x - 0.5"), {}, {1, 0}}, {}, {}}, box(2, 2)),
              HasSubstr("no steady solution"));
  EXPECT_EQ(message({{{}, Formula("(x - 0.5) * exp(x)"), {}, {1, 0}}, {}, {}}, box(2, 2)),
            "no error");
}

}  // namespace
}  // namespace coppice::test
