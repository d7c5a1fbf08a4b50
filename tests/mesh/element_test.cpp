#include <coppice/mesh/element/entities.hpp>
#include <coppice/mesh/element/polynomials.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>

#include <gmock/gmock.h>

namespace coppice::test {
namespace {

using detail::HostMatrix;

TEST(MeshElement, GaussRulesIntegrateEveryMonomialOfTheirDegree) {
  for (int dimension = 1; dimension <= 3; ++dimension) {
    for (int count = 1; count <= (dimension == 3 ? 5 : 10); ++count) {
      const detail::QuadratureRule rule = detail::gauss_rule(dimension, count);
      for (const auto& powers : detail::node_indices(dimension, 2 * count - 1)) {
        double exact = std::tgamma(dimension + 1) / std::tgamma(dimension + 2 * count);
        for (const int power : powers) exact *= std::tgamma(power + 1);
        double sum = 0;
        for (int q = 0; q < rule.points.rows(); ++q) {
          double term = rule.weights[q];
          for (int k = 0; k <= dimension; ++k) term *= std::pow(rule.points(q, k), powers[k]);
          sum += term;
        }
        ASSERT_NEAR(sum / exact, 1, 1e-12) << dimension << "-D, " << count << " points";
      }
    }
  }
}

TEST(MeshElement, ModesAreOrthonormal) {
  for (const auto& [dimension, degree] : {std::pair{1, 9}, {2, 9}, {3, 5}}) {
    const detail::QuadratureRule rule = detail::gauss_rule(dimension, degree + 1);
    const HostMatrix gram =
        projection_on_modes(rule, degree) * orthonormal_modes(rule.points, degree);
    for (int i = 0; i < gram.rows(); ++i) {
      for (int j = 0; j < gram.rows(); ++j) ASSERT_NEAR(gram(i, j), i == j ? 1 : 0, 1e-12);
    }
  }
}

TEST(MeshElement, LagrangePolynomialsReproduceAPolynomialAndItsSlopes) {
  const auto cubic = [](const Tuple<double, 4>& at) { return at[0] * at[1] * at[3] + 2 * at[2]; };
  const Tuple<double, 4> at{{0.1, 0.2, 0.3, 0.4}};
  for (int degree = 3; degree <= max_polynomial_degree; ++degree) {
    std::vector<double> values;
    for_nodes<3>(degree, [&](int position, const NodeIndex<3>& index) {
      EXPECT_EQ(node_position<3>(degree, index), position);
      values.push_back(cubic(node_coordinates<3>(degree, index)));
    });
    EXPECT_NEAR(detail::LagrangeFactors<3>(degree, at).sum([&](int i) { return values[i]; }),
                cubic(at), 1e-13);
    Point<3> slopes{};
    detail::for_lagrange_slopes<3>(
        degree, at, [&](int i, double, const Point<3>& own) { slopes = slopes + values[i] * own; });
    EXPECT_LT(squared_distance(slopes, {{0.04 - 0.08, 2 - 0.08, 0.02 - 0.08}}), 1e-24);
  }
}

TEST(MeshElement, FilesListTheNodesAsTheirFormatsSay) {
  using detail::FileFormat;
  using testing::ElementsAre;
  EXPECT_THAT(listed_nodes(FileFormat::gmsh, 2, 3), ElementsAre(0, 3, 9, 1, 2, 6, 8, 7, 4, 5));
  EXPECT_THAT(listed_nodes(FileFormat::gmsh, 3, 2), ElementsAre(0, 2, 5, 9, 1, 4, 3, 6, 8, 7));
  EXPECT_THAT(listed_nodes(FileFormat::vtk, 3, 2), ElementsAre(0, 2, 5, 9, 1, 4, 3, 6, 7, 8));
  for (int order = 1; order <= max_polynomial_degree; ++order) {
    const std::vector<int> listed = listed_nodes(FileFormat::vtk, 3, order);
    EXPECT_EQ(std::set(listed.begin(), listed.end()).size(), node_count(3, order));
    EXPECT_EQ(listed.size(), node_count(3, order));
  }
}

}  // namespace
}  // namespace coppice::test
