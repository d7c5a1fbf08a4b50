// Spaces whose cells have random degrees. A patch test fails unless they conform.
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/geometry/curving.hpp>
#include <coppice/solvers/elliptic/assembled_system.hpp>
#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>

#include "support/power_of_linear.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using SolversHighOrderMixed = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversHighOrderMixed, Dimensions);

template <int D>
struct MixedSolve {
  LeafMesh<D> mesh;
  detail::CellDegrees degrees;
  std::optional<CellPolynomials<D>> polynomials{};
  Step step{};
  Array<double> squares{};

  MixedSolve(const Forest<D>& forest, int least, int greatest)
      : mesh(make_leaf_mesh(forest)),
        degrees(
            detail::CellDegrees::of(mesh, on_cells<std::uint8_t>(forest, [&](const Position& at) {
                                      return least + draw(at, 7) % (greatest - least + 1);
                                    }))) {}

  MixedSolve& solve(const Problem& problem, AdaptOptions options = from_zero({}, 1e-12),
                    bool is_factored = false) {
    const detail::BoundProblem bound(problem, *mesh.forest.coarse());
    std::vector<std::string> notices;
    curve_cells(mesh, degrees, bound.shapes, notices);
    detail::SolveHistory history;
    history.needs_factors = is_factored;
    Array<double> u;
    Timers timers;
    options.degree = degrees.least;
    const auto solved =
        solve_high_order(mesh, degrees, bound, options, history, polynomials, u, timers);
    squares = solved.squares;
    step.dofs = solved.dofs;
    step.estimate = solved.estimate;
    step.iterations = solved.iterations;
    step.energy_norm = solved.response.energy_norm;
    if (bound.has_exact) {
      const auto errors = true_errors(mesh, bound, polynomials.value());
      step.error_h1 = errors.h1;
      step.error_l2 = errors.l2;
    }
    return *this;
  }
};

template <int D>
Forest<D> scattered_roots(const MeshInput& input) {
  return scattered(Forest<D>(Communicator(), CoarseMesh(input)), 3);
}

TYPED_TEST(SolversHighOrderMixed, APolynomialOfTheLeastDegreeIsExactWithEveryBoundary) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest = scattered_roots<D>(box(D, D == 2 ? 4 : 2, 1));
  for (const int least : {2, 4}) {
    const Problem problem = PowerOfLinear{D, least}.with_every_boundary();
    AdaptOptions options = from_zero({}, 1e-12);
    options.estimator = least == 2 ? Estimator::residual : Estimator::hierarchical;
    const Step step =
        MixedSolve<D>(forest, least, AdaptOptions::most_degree(D)).solve(problem, options).step;
    expect_exact({step});
    EXPECT_LE(step.iterations, 40);
  }
}

TYPED_TEST(SolversHighOrderMixed, APolynomialIsExactWithEveryTerm) {
  constexpr int D = TypeParam::value;
  const PowerOfLinear f{D, 3};
  const Forest<D> forest = scattered_roots<D>(box(D, D == 2 ? 3 : 1, 1));
  int k = 0;
  for (const Coefficients& equation : f.with_every_term()) {
    SCOPED_TRACE(k);
    expect_exact(
        {MixedSolve<D>(forest, 3, 5).solve({equation, {}, {{"all", dirichlet, f("u")}}}).step},
        k++ == 3 ? 0.03 : 1e-7);
  }
}

TYPED_TEST(SolversHighOrderMixed, TheAssembledMatrixIsTheOperator) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest = scattered_roots<D>(box(D, D == 2 ? 3 : 1, 1));
  const Step step =
      MixedSolve<D>(forest, 2, 5)
          .solve(PowerOfLinear{D, 2}.with_every_boundary(), from_zero({}, 1e-10), true)
          .step;
  expect_exact({step});
  EXPECT_EQ(step.iterations, 1);
}

// The spaces are nested, and the solution has the greatest energy that each allows.
TYPED_TEST(SolversHighOrderMixed, TheEnergyLiesBetweenThoseOfTheLeastAndTheGreatestDegree) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest = scattered_roots<D>(box(D, 2, 1));
  const Problem problem{{1, 1}, {}, {{"all", dirichlet, 0}}};
  const Step low = MixedSolve<D>(forest, 2, 2).solve(problem).step;
  const Step mixed = MixedSolve<D>(forest, 2, 5).solve(problem).step;
  const Step high = MixedSolve<D>(forest, 5, 5).solve(problem).step;
  EXPECT_LT(low.dofs, mixed.dofs);
  EXPECT_LT(mixed.dofs, high.dofs);
  EXPECT_LT(*low.energy_norm * (1 + 1e-4), *mixed.energy_norm);
  EXPECT_LT(*mixed.energy_norm * (1 + 1e-4), *high.energy_norm);
}

// A linear displacement is in the space only if each edge and face is curved at its own degree.
TYPED_TEST(SolversHighOrderMixed, CurvedCellsPassThePatchTest) {
  constexpr int D = TypeParam::value;
  const Formulas u = parsed({"x + 2 * y", "3 * x - z", "y + z"}, D);
  Problem problem{{{}, {}, u, {}, {}, 1, 0.25}, {},           {{"all", dirichlet, u}}, "here",
                  Equation::elasticity,         Plane::strain};
  MeshInput input = bulging_box(D, D == 2 ? 3 : 1, 4);
  for (Position& p : input.points) p[0] += 0.05 * std::sin(3 * p[1] + 2 * p[2]);
  const Forest<D> forest = scattered_roots<D>(input);
  EXPECT_LT(*MixedSolve<D>(forest, 2, 5).solve(problem).step.error_h1, 1e-8);
}

TYPED_TEST(SolversHighOrderMixed, TheSolutionIsBitwiseThatOfOneRank) {
  constexpr int D = TypeParam::value;
  const Problem problem{
      {1, Formula("1 / (0.01 + r)")},
      {},
      {{"1", dirichlet, Formula("sqrt(y)")}, {"2", neumann, 1, "here", Formula("1 + y")}}};
  const auto checksum_on = [&](const Forest<D>& forest) {
    MixedSolve<D> run(forest, 2, 5);
    const CellPolynomials<D>& u = run.solve(problem, {}).polynomials.value();
    return cell_checksum(run.mesh, u.values, u.width()) + cell_checksum(run.mesh, run.squares);
  };
  const MeshInput input = bulging_box(D, D == 2 ? 5 : 2, 2);
  EXPECT_EQ(checksum_on(scattered_roots<D>(input)),
            checksum_on(Forest<D>(Communicator(MPI_COMM_SELF), CoarseMesh(input))));
}

TYPED_TEST(SolversHighOrderMixed, TransferKeepsAPolynomialOfTheLeastDegree) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest = scattered_roots<D>(box(D, D == 2 ? 3 : 1, 1));
  const Problem problem = PowerOfLinear{D, 3}.with_every_boundary();
  const auto first = MixedSolve<D>(forest, 3, 5).solve(problem);
  const MixedSolve<D> next(scattered(refine(forest, random_marks(forest, 1, 3)), 4), 3, 6);
  const auto moved = transfer(first.polynomials.value(), forest, next.mesh.forest, next.degrees);
  const detail::BoundProblem bound(problem, *forest.coarse());
  EXPECT_LT(true_errors(next.mesh, bound, moved).h1, 1e-8);
  EXPECT_LT(true_errors(next.mesh, bound, with_degree(moved, 6)).h1, 1e-8);
}

TYPED_TEST(SolversHighOrderMixed, TheLoopChoosesDegreesAndGivesThemAtTheGreatest) {
  constexpr int D = TypeParam::value;
  const Problem problem{{1, 1}, {}, {{"all", dirichlet, Formula("sqrt(r)")}}};
  AdaptOptions options;
  options.degree = AdaptOptions::auto_degree;
  options.max_degree = 5;
  options.steps = 2;
  Timers timers;
  const Solution<D> solution =
      solve_adaptively(Forest<D>(Communicator(), CoarseMesh(box(D, 1))), problem, options, timers);
  const Step& last = solution.steps.back();
  EXPECT_LT(last.min_degree.value(), 5);
  EXPECT_EQ(last.max_degree, 5);
  EXPECT_EQ(solution.polynomials.value().degree, 5);
  EXPECT_EQ(length(solution.polynomials->degrees), 0);
  EXPECT_EQ(assemble_system(solution.mesh, problem, solution.degrees).matrix.global_rows(),
            last.dofs);
}

}  // namespace
}  // namespace coppice::test
