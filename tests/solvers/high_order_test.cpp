#include <coppice/mesh/forest/measures.hpp>
#include <coppice/solvers/elliptic/stresses.hpp>

#include "support/power_of_linear.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversHighOrder = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversHighOrder, Dimensions);

AdaptOptions at_degree(int degree, AdaptOptions options) {
  options.degree = degree;
  return options;
}

TYPED_TEST(SolversHighOrder, APolynomialOfTheDegreeIsExactWithEveryBoundary) {
  constexpr int D = TypeParam::value;
  const CoarseMesh coarse(box(D, 2, 1));
  for (int degree = 2; degree <= AdaptOptions::most_degree(D); ++degree) {
    SCOPED_TRACE(degree);
    const PowerOfLinear f{D, degree};
    const Problem problem = f.with_every_boundary();
    AdaptOptions options = at_degree(degree, from_zero(uniform_steps(0), 1e-12));
    options.estimator = degree % 2 == 0 ? Estimator::hierarchical : Estimator::residual;
    const Solution<D> solution = solve<D>(coarse, problem, options);
    expect_exact(solution.steps);
    EXPECT_EQ(solution.steps[0].dofs, std::pow(2 * degree + 1, D));
    EXPECT_LE(solution.steps[0].iterations, degree <= 4 ? 22 : 30);
  }
}

TYPED_TEST(SolversHighOrder, APolynomialIsExactWithEveryTerm) {
  constexpr int D = TypeParam::value;
  const PowerOfLinear f{D, 3};
  const std::vector<Coefficients> equations = f.with_every_term();
  for (std::size_t k = 0; k < equations.size(); ++k) {
    SCOPED_TRACE(k);
    const Problem problem{equations[k], {}, {{"all", dirichlet, f("u")}}};
    expect_exact(solve<D>(CoarseMesh(box(D, 2, 1)), problem,
                          at_degree(3, from_zero(uniform_steps(0), 1e-12)))
                     .steps,
                 k == 3 ? 0.003 : 1e-7);
  }
}

// With a quadratic map, x y is of degree 4 in a cell's own coordinates.
TYPED_TEST(SolversHighOrder, AFloatingCurvedDomainGetsAMeanOfZero) {
  constexpr int D = TypeParam::value;
  // The flux of x y through the sides that the bulge tilts.
  const auto tilted = [](const char* text) {
    return Formula(text, {{"b", bulge / (1 + bulge)}, {"c", std::hypot(1, bulge / (1 + bulge))}});
  };
  const Problem problem{{1, {}, Formula("x * y")},
                        {},
                        {{"all", neumann,
                          tilted(D == 2 ? "if(y < 1e-9, -x, (x - b * y) / c)"
                                        : "if(z < 1e-9 || z > 1 - 1e-9, 0, "
                                          "if(y < 1e-9, -x, (x - b * y) / c))")},
                         {"1", neumann, Formula("-y")},
                         {"2", neumann, tilted("(y - b * x) / c")}}};
  const Solution<D> solution = solve<D>(CoarseMesh(bulging_box(D, 2, 2)), problem,
                                        at_degree(4, from_zero(uniform_steps(0), 1e-12)));
  expect_exact(solution.steps);
  EXPECT_NEAR(measure(solution.mesh), bulging_measure, 1e-13);
  EXPECT_THAT(solution.notices, testing::ElementsAre(HasSubstr("a mean of 0")));
}

// Pure bending, in which sigma_xx = y and all other stresses vanish.
TYPED_TEST(SolversHighOrder, BendingIsExactAndSoAreItsStresses) {
  constexpr int D = TypeParam::value;
  const Formulas u = parsed({"x * y", "-x^2 / 2 + 0.125 * (z^2 - y^2)", "-0.25 * y * z"}, D);
  Problem problem{{{}, {}, u, {}, {}, 1, 0.25},
                  {},
                  {{"1", dirichlet, u}, {"2", neumann, parsed({"y", "0", "0"}, D)}},
                  "here",
                  Equation::elasticity,
                  Plane::stress};
  if (D == 2) {
    problem.equation.exact = problem.boundaries[0].value =
        parsed({"x * y", "-x^2 / 2 - y^2 / 8"}, 2);
  }
  const Solution<D> solution =
      solve<D>(CoarseMesh(box(D, 2, 1)), problem, at_degree(2, from_zero(uniform_steps(0), 1e-12)));
  expect_exact(solution.steps);
  const Stresses stress = stresses(solution.mesh, problem, solution.polynomials.value());
  EXPECT_NEAR(stress.greatest, 1, 1e-8);
  EXPECT_EQ(stress.greatest_at[1], 1);
  const auto points = to_host(solution.mesh.cells.points);
  const auto at_vertices = to_host(stress.vertex_von_mises);
  const auto values = to_host(solution.u);
  for (std::size_t v = 0; v < points.size(); ++v) {
    ASSERT_NEAR(at_vertices[v], points[v][1], 1e-8);
    ASSERT_NEAR(values[v * D], points[v][0] * points[v][1], 1e-8);
  }
}

template <int D>
std::uint64_t polynomials_checksum(const Communicator& comm, const Problem& problem,
                                   const AdaptOptions& options, Refinement rule) {
  Timers timers;
  const Forest<D> forest(comm, CoarseMesh(bulging_box(D, 1, 2)), rule);
  const Solution<D> solution = solve_adaptively(forest, problem, options, timers);
  const CellPolynomials<D>& u = solution.polynomials.value();
  return cell_checksum(solution.mesh, u.values, u.width()) +
         cell_checksum(solution.mesh, solution.estimates);
}

TYPED_TEST(SolversHighOrder, TheSolutionIsBitwiseThatOfOneRank) {
  constexpr int D = TypeParam::value;
  const Problem problem{
      {1, Formula("1 / (0.01 + r)")},
      {},
      {{"1", dirichlet, Formula("sqrt(y)")}, {"2", neumann, 1, "here", Formula("1 + y")}}};
  AdaptOptions options = at_degree(3, {});
  options.steps = 3;
  for_each_rule([&](Refinement rule) {
    options.balance.method =
        rule == Refinement::red_green ? Partitioner::octree : Partitioner::reftree;
    EXPECT_EQ(polynomials_checksum<D>(Communicator(), problem, options, rule),
              polynomials_checksum<D>(Communicator(MPI_COMM_SELF), problem, options, rule));
  });
}

TEST(SolversHighOrderInPlane, EverySolverServesAsTheCoarseLevel) {
  const Problem problem{{1, 1}, {}, {{"all", dirichlet, 0}}};
  const CoarseMesh coarse(box(2, 4, 1));
  AdaptOptions options = at_degree(3, uniform_steps(1));
  const double estimate = solve<2>(coarse, problem, from_zero(options)).steps.back().estimate;
  for (std::size_t k = 0; k < solver_names.size(); ++k) {
    options.solver.method = static_cast<Solver>(k);
    EXPECT_NEAR(solve<2>(coarse, problem, options).steps.back().estimate / estimate, 1, 0.02)
        << solver_names[k];
  }
}

TYPED_TEST(SolversHighOrder, ADegreeOutOfRangeIsRefused) {
  constexpr int D = TypeParam::value;
  for (const int degree : {0, AdaptOptions::most_degree(D) + 1}) {
    EXPECT_THAT(
        error_of([&] { return solve<D>(CoarseMesh(box(D, 1)), {}, at_degree(degree, {})); }),
        HasSubstr(D == 2 ? "on triangles make it 1 to 10" : "on tetrahedra make it 1 to 6"));
  }
}

}  // namespace
}  // namespace coppice::test
