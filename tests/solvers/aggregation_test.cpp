// Smoothed aggregation, and the sparse products that it is made of.
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/kernels/sparse/spgemm.hpp>
#include <coppice/solvers.hpp>
#include <coppice/solvers/linear/smoothed_aggregation.hpp>

#include "support/matrices.hpp"
#include "support/solving.hpp"

#include <numeric>

namespace coppice::test {
namespace {

detail::RectangularMatrix rectangular(const CsrMatrix& a) {
  return {
      {detail::Pattern::packed(a.offsets(), a.columns()), a.values()}, a.owned_rows(), a.halo()};
}

PlainMatrix plain(const detail::RectangularMatrix& a) {
  return PlainMatrix::of({a.rows.begins, a.rows.columns, a.rows.values, a.halo});
}

// The values are multiples of 1/64, so that every sum is exact.
TEST(SolversMultigridProducts, AreThoseOfPlainLoops) {
  constexpr int size = 300;
  const Share share(size);
  const PlainMatrix a = PlainMatrix::random(size, false, 1);
  const PlainMatrix b = PlainMatrix::random(size, false, 2);
  PlainMatrix product{decltype(a.rows)(size)};
  PlainMatrix transposed = product;
  PlainMatrix mirrored = product;
  for (int i = 0; i < size; ++i) {
    for (const auto& [k, left] : a.rows[i]) {
      transposed.rows[k][i] = left;
      if (a.rows[k].count(i) > 0) mirrored.rows[k][i] = left;
      for (const auto& [j, right] : b.rows[k]) product.rows[i][j] += left * right;
    }
  }
  const CsrMatrix given = a.on(share);
  const auto keys = detail::converted<std::uint64_t>("test", given.global_numbers());
  EXPECT_EQ(plain(detail::product(rectangular(given), rectangular(b.on(share)), true)).rows,
            PlainMatrix::of(product.on(share)).rows);
  EXPECT_EQ(plain(transpose(rectangular(given), keys)).rows, transposed.rows);
  detail::RectangularMatrix mirror = rectangular(given);
  mirror.rows.values = mirror_values(mirror);
  EXPECT_EQ(plain(mirror).rows, mirrored.rows);
}

// Finite differences on a square, with a coefficient for each edge and a wind along x.
PlainMatrix grid_matrix(int side, double wind, const std::function<double(int, int, int)>& edge) {
  PlainMatrix a{std::vector<std::map<GlobalIndex, double>>(static_cast<std::size_t>(side) * side)};
  for (int i = 0; i < a.size(); ++i) {
    for (int way = 0; way < 4; ++way) {
      const int x = i % side + (way == 0) - (way == 2);
      const int y = i / side + (way == 1) - (way == 3);
      const double value =
          edge(std::min(x, i % side), std::min(y, i / side), way % 2) + (way == 2 ? wind : 0);
      a.rows[i][i] += value;
      if (x >= 0 && x < side && y >= 0 && y < side) a.rows[i][y * side + x] = -value;
    }
  }
  return a;
}

std::pair<int, std::vector<double>> solve_algebraically(const PlainMatrix& a, const Share& share) {
  const CsrMatrix matrix = a.on(share);
  const auto b = share.array(a.times(random_values(a.size(), 1)));
  const auto x = filled("test", share.count, 0.0);
  const KrylovResult result =
      is_symmetric(matrix)
          ? conjugate_gradients(share.comm, Spmv(matrix), b, x, algebraic_multigrid(matrix))
          : gmres(share.comm, Spmv(matrix), b, x, algebraic_multigrid(matrix));
  return {result.iterations, share.whole(x)};
}

TEST(SolversMultigridAggregation, ConvergesQuicklyAndAlikeOnAnyRanks) {
  const auto even = [](int, int, int) { return 1.0; };
  const std::map<std::string, PlainMatrix> matrices = {
      {"even", grid_matrix(110, 0, even)},
      {"anisotropic", grid_matrix(70, 0, [](int, int, int axis) { return axis == 0 ? 1 : 1e-4; })},
      {"inclusions",
       grid_matrix(70, 0, [](int x, int y, int) { return x % 20 > 8 && y % 20 > 8 ? 1e6 : 1; })},
      {"convection", grid_matrix(110, 5, even)}};
  for (const auto& [name, a] : matrices) {
    const auto found = solve_algebraically(a, Share(a.size()));
    EXPECT_LE(found.first, 25) << name;
    EXPECT_EQ(found, solve_algebraically(a, Share(a.size(), Communicator(MPI_COMM_SELF)))) << name;
  }
}

TEST(SolversMultigridAggregation, AMatrixWithNothingToAggregateIsSmoothed) {
  PlainMatrix a{std::vector<std::map<GlobalIndex, double>>(900)};
  for (int i = 0; i < a.size(); ++i) a.rows[i][i] = 1 + i;
  // The second iteration makes up for single precision.
  EXPECT_LE(solve_algebraically(a, Share(a.size())).first, 2);
}

TEST(SolversMultigridAggregation, TheCyclesAreSymmetricAndTheLevelsShrink) {
  const PlainMatrix a = grid_matrix(110, 0, [](int x, int y, int) { return 3 + (x + y) % 3; });
  const Share share(a.size());
  const CsrMatrix matrix = a.on(share);
  detail::SmoothedAggregation cycle(
      detail::diagonal_first(matrix), filled<std::uint8_t>("test", share.count, 0),
      detail::MatrixKind::positive_definite, {},
      detail::converted<std::uint64_t>("test", slice(matrix.global_numbers(), 0, share.count)));
  const std::vector<GlobalIndex> entries = cycle.entries();
  EXPECT_GE(entries.size(), 3);
  EXPECT_LT(std::accumulate(entries.begin(), entries.end(), 0.0), 1.5 * entries[0]);
  const auto x = share.array(random_values(a.size(), 1));
  const auto y = share.array(random_values(a.size(), 2));
  for (const bool cycles_twice : {false, true}) {
    const auto form = [&](const Array<double>& left, const Array<double>& right) {
      const auto z = filled("test", share.count, 0.0);
      cycle.apply(right, z, cycles_twice);
      return reproducible_dot(share.comm, left, z);
    };
    EXPECT_NEAR(form(x, y), form(y, x), 1e-6 * form(x, x));
  }
}

// Without the rotations, bending would take several times as many iterations.
TEST(SolversMultigridAggregation, ElasticityGetsItsRigidMotions) {
  constexpr int D = 3;
  MeshInput input = box(D, 17, 1);
  for (auto& point : input.points) point[0] *= 3;
  Problem problem{{{}, Formulas(D, Formula(1)), {}, {}, {}, 1, 0.3}, {}, {{"1", dirichlet, 0}}};
  problem.kind = Equation::elasticity;
  const Step step = solve<D>(CoarseMesh(input), problem, from_zero(uniform_steps(0))).steps[0];
  EXPECT_THAT(step.iterations, testing::AllOf(testing::Gt(3), testing::Le(40)));
}

}  // namespace
}  // namespace coppice::test
