#include <coppice/mesh.hpp>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshInputFields = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshInputFields, Dimensions);

double level(const double* p, int dimension) {
  return p[0] + 10 * p[1] + (dimension == 3 ? 100 * p[2] : 0);
}

TYPED_TEST(MeshInputFields, ValuesStayAtTheirPlacesOnAnyRanks) {
  constexpr int D = TypeParam::value;
  MeshInput input = box(D, 3, 7);
  input.points.push_back({9, 9, 0});  // Of no cell.
  InputFields given{{{}}, {{}}};
  for (const Position& p : input.points) given.points[0].push_back(level(p.data(), D));
  given.cells[0].resize(input.cells.size() / (D + 1));
  for (std::size_t i = 0; i < input.cells.size(); ++i) {
    given.cells[0][i / (D + 1)] += given.points[0][input.cells[i]] / (D + 1);
  }

  const Forest<D> forest = scattered(Forest<D>(Communicator(), CoarseMesh(input)), 1);
  const Fields fields = fields_from(forest, input, given);
  const std::vector<Position> middles = centroids(forest);
  const std::vector<double> on_cells = to_host(fields.cells[0]);
  ASSERT_EQ(on_cells.size(), middles.size());
  for (std::size_t c = 0; c < middles.size(); ++c) {
    EXPECT_NEAR(on_cells[c], level(middles[c].data(), D), 1e-12);
  }
  const LeafMesh<D> mesh = make_leaf_mesh(forest);
  const std::vector<Point<D>> points = to_host(mesh.cells.points);
  const std::vector<double> values = to_host(mesh.from_forest(fields.vertices[0]));
  for (std::size_t v = 0; v < points.size(); ++v) {
    EXPECT_NEAR(values[v], level(points[v].values, D), 1e-12);
  }
}

TEST(MeshInputFieldsOnASlit, PointsAtOnePlaceKeepTheirOwnValues) {
  MeshInput input;
  input.points = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {1, 0, 0}, {0, -1, 0}};
  input.cells = {0, 1, 2, 0, 3, 4};
  const Forest<2> forest(Communicator(MPI_COMM_SELF), CoarseMesh(input));
  const LeafMesh<2> mesh = make_leaf_mesh(forest);
  const auto values =
      to_host(mesh.from_forest(fields_from(forest, input, {{}, {{0, 1, 2, -1, -2}}}).vertices[0]));
  for (const Simplex<2>& cell : to_host(mesh.cells.vertices)) {
    EXPECT_EQ(std::abs(values[cell[0]] + values[cell[1]] + values[cell[2]]), 3);
  }
}

TEST(MeshInputFieldsRefusal, WrongLengthsOtherArraysAndRefinedForests) {
  const MeshInput input = box(2, 2);
  const Forest<2> forest{Communicator(), CoarseMesh(input)};
  EXPECT_THAT(error_of([&] {
                return fields_from(forest, input, {{{1.0, 2.0}}, {}});
              }),
              HasSubstr("each of the 8 input cells"));
  EXPECT_THAT(error_of([&] { return fields_from(forest, box(2, 1), {}); }),
              HasSubstr("other arrays"));
  Fields nothing;
  EXPECT_THAT(error_of([&] { return fields_from(refine_uniformly(forest, nothing), input, {}); }),
              HasSubstr("is refined"));
}

}  // namespace
}  // namespace coppice::test
