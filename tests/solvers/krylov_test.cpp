// The public Krylov methods, and the solvers with a caller's own parts.
#include <coppice/solvers.hpp>

#include "support/matrices.hpp"
#include "support/solving.hpp"

namespace coppice::test {
namespace {

using KrylovMethod = KrylovResult (*)(const Communicator&, const VectorMap&, const Array<double>&,
                                      const Array<double>&, const VectorMap&, const KrylovOptions&);

double relative_residual(const PlainMatrix& a, const std::vector<double>& b,
                         const std::vector<double>& x) {
  long double squares = 0;
  long double size = 0;
  for (int i = 0; i < a.size(); ++i) {
    squares += std::pow(static_cast<long double>(b[i] - a.times(i, x)), 2);
    size += std::pow(static_cast<long double>(b[i]), 2);
  }
  return static_cast<double>(std::sqrt(squares / size));
}

TEST(SolversKrylov, TheResidualIsTheTrueOneAtAnyScale) {
  const Share share(150);
  for (const bool is_definite : {true, false}) {
    const PlainMatrix a = PlainMatrix::random(150, is_definite, 1);
    const CsrMatrix matrix = a.on(share);
    const KrylovMethod method = is_definite ? conjugate_gradients : gmres;
    for (const double scale : {1e-200, 1e200}) {
      std::vector<double> b = random_values(150, 2);
      for (double& value : b) value *= scale;
      std::vector<int> counts;
      for (const VectorMap& inverse : {VectorMap(), VectorMap(IncompleteLu(matrix)),
                                       direct_solver(matrix), algebraic_multigrid(matrix)}) {
        const auto x = filled("test", matrix.column_count(), scale);
        const KrylovResult result =
            method(share.comm, Spmv(matrix), share.array(b), x, inverse, {1e-9});
        EXPECT_LE(result.residual, 1e-9);
        EXPECT_NEAR(relative_residual(a, b, share.whole(x)), result.residual, 1e-13);
        counts.push_back(result.iterations);
      }
      EXPECT_LT(counts[1], counts[0] / 2);
      EXPECT_EQ(counts[2], 1);
      EXPECT_LT(counts[3], counts[0] / 2);
    }
  }
}

TEST(SolversKrylov, TakesAsManyStepsAsThereAreEigenvalues) {
  const Share share(40);
  PlainMatrix a{std::vector<std::map<GlobalIndex, double>>(40)};
  for (int i = 0; i < 40; ++i) a.rows[i][i] = 1 + i % 5;
  for (const KrylovMethod method : std::array<KrylovMethod, 2>{conjugate_gradients, gmres}) {
    const auto x = filled("test", share.count, 0.0);
    const auto solve_for = [&](double b) {
      return method(share.comm, Spmv(a.on(share)), filled("test", share.count, b), x, {}, {});
    };
    EXPECT_EQ(solve_for(1).iterations, 5);
    EXPECT_EQ(solve_for(1).iterations, 0);
    EXPECT_EQ(solve_for(0).residual, 0);
    EXPECT_EQ(share.whole(x), std::vector<double>(40));
  }
}

// It ends within the size of the matrix only if the basis stays orthogonal.
TEST(SolversKrylov, GmresMakesTwoAllreducesInAnIteration) {
  constexpr int size = 50;
  const Share share(size);
  PlainMatrix a{std::vector<std::map<GlobalIndex, double>>(size)};
  for (int i = 0; i < size; ++i) a.rows[i][i] = std::pow(1.15, i);
  const Spmv product(a.on(share));
  const auto x = filled("test", share.count, 0.0);
  const auto before = share.comm.traffic().collectives;
  const int iterations =
      gmres(share.comm, product, filled("test", share.count, 1.0), x, {}, {1e-12}).iterations;
  EXPECT_THAT(iterations, testing::AllOf(testing::Ge(40), testing::Le(size)));
  EXPECT_LE(share.comm.traffic().collectives - before, 2 * iterations + 15);
}

TEST(SolversKrylov, EveryFailureIsNamed) {
  const Share share(60);
  PlainMatrix a = PlainMatrix::random(60, true, 3);
  std::vector<double> b = random_values(60, 4);
  const auto failure = [&](KrylovMethod method, const KrylovOptions& options) {
    return error_of([&] {
      return method(share.comm, Spmv(a.on(share)), share.array(b), filled("test", share.count, 0.0),
                    {}, options);
    });
  };
  EXPECT_THAT(failure(gmres, {1e-8, 3}), HasSubstr("after 3 iterations"));
  EXPECT_THAT(failure(conjugate_gradients, {1e-25}), HasSubstr("stopped falling"));
  EXPECT_THAT(failure(gmres, {1e-25}), HasSubstr("stopped falling"));
  EXPECT_THAT(failure(gmres, {2}), HasSubstr("rtol"));
  for (int i = 0; i < 60; i += 2) a.rows[i][i] *= -1;
  EXPECT_THAT(failure(conjugate_gradients, {}),
              AllOf(HasSubstr("not positive definite"), HasSubstr("use GMRES")));
  EXPECT_EQ(failure(gmres, {}), "no error");
  for (auto& row : a.rows) row.clear();
  EXPECT_THAT(failure(gmres, {}), HasSubstr("singular"));
  EXPECT_THAT(error_of([&] { return direct_solver(a.on(share)); }),
              HasSubstr("the matrix is singular"));
  b[59] = std::nan("");
  EXPECT_THAT(failure(gmres, {}), HasSubstr("right side has a value that is not finite"));
}

TEST(SolversKrylov, DecompositionCallsTheCallersSubdomainSolver) {
  const CoarseMesh coarse(box(2, 6, 3));
  const Problem problem{{{}, Formula("1 + x"), {}}, {}, {{"2", dirichlet, Formula("y")}}};
  AdaptOptions options = from_zero(uniform_steps(1));
  options.solver.method = Solver::dd_gmres;
  const Solution<2> tight = solve<2>(coarse, problem, options);
  int calls = 0;
  options.solver.own_subdomain =
      std::make_shared<OwnSubdomainSolver>(OwnSubdomainSolver{[&](const CsrMatrix& matrix) {
        EXPECT_EQ(matrix.comm().size(), 1);
        EXPECT_TRUE(is_symmetric(matrix));
        return [&calls, exact = direct_solver(matrix)](const auto& b, const auto& x) {
          ++calls;
          exact(b, x);
        };
      }});
  const Solution<2> own = solve<2>(coarse, problem, options);
  EXPECT_EQ(own.steps[1].iterations, tight.steps[1].iterations);
  EXPECT_EQ(calls, own.steps[0].iterations + own.steps[1].iterations);
  EXPECT_LT(largest_difference(to_host(own.u), to_host(tight.u)), 1e-7);
  options.solver.method = Solver::multigrid;
  EXPECT_THAT(error_of([&] { return solve<2>(coarse, problem, options); }),
              HasSubstr("never call"));
}

}  // namespace
}  // namespace coppice::test
