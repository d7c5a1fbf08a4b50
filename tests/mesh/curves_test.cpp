#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/geometry/curving.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/mesh/io/write.hpp>

#include "support/errors.hpp"
#include "support/meshes.hpp"
#include "support/scratch_folder.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshCurves = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshCurves, Dimensions);

TYPED_TEST(MeshCurves, RefinementKeepsTheDomainAndFilesKeepItToo) {
  constexpr int D = TypeParam::value;
  for (const int order : {2, 3, 4}) {
    const CoarseMesh coarse(bulging_box(D, 2, order));
    EXPECT_EQ(coarse.order, order);
    const auto rule = static_cast<Refinement>(order - 2);
    Forest<D> forest(Communicator(), coarse, rule);
    for (int seed = 0; seed < 2; ++seed) {
      forest = scattered(refine(forest, random_marks(forest, seed, 4)), seed);
    }
    const LeafMesh<D> mesh = with_input_curves(make_leaf_mesh(forest));
    EXPECT_NEAR(measure(mesh), bulging_measure, 1e-13);
    for (const Point<D>& p : to_host(mesh.cells.points)) {
      ASSERT_GE(p[0], 0);
      ASSERT_LE(p[0], 1 + bulge / (1 + bulge) * p[1] + 1e-14);
      ASSERT_LE(p[1], 1 + bulge / (1 + bulge) * p[0] + 1e-14);
    }

    const ScratchFolder folder(mesh.comm());
    write_mesh(folder / "curved.msh", mesh);
    const LeafMesh<D> again = leaves_of<D>(read_mesh(mesh.comm(), folder / "curved.msh"));
    EXPECT_EQ(checksum(again), checksum(mesh));
    EXPECT_NEAR(measure(with_input_curves(again)), bulging_measure, 1e-13);
  }
}

MeshInput quadratic_triangle(const Position& middle) {
  MeshInput input{"here", 2, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, middle}, {0, 1, 2}};
  input.order = 2;
  input.nodes = {0, 3, 1, -1, -1, 2};
  return input;
}

TEST(MeshCurvesInPlane, TheAreaUnderAParabolaIsTwoThirdsOfItsBox) {
  const LeafMesh<2> mesh = leaves_of<2>(CoarseMesh(quadratic_triangle({0.5, -0.3, 0})));
  EXPECT_NEAR(measure(mesh), 0.5, 1e-15);
  EXPECT_NEAR(measure(with_input_curves(mesh)), 0.5 + 0.2, 1e-15);
  EXPECT_EQ(CoarseMesh(quadratic_triangle({0.5, 1e-12, 0})).order, 1);
  EXPECT_EQ(CoarseMesh(quadratic_triangle({0.25, 0, 0})).order, 2);  // For a crack's tip.
}

TEST(MeshCurvesInPlane, BadNodesAreRefusedWithTheirPlace) {
  const auto refusal = [](const MeshInput& input) {
    return error_of([&] { return CoarseMesh(input); });
  };
  EXPECT_THAT(refusal(quadratic_triangle({0.5, 0.4, 0})),
              AllOf(HasSubstr("here: the cell at (0.333"), HasSubstr("folds over")));
  MeshInput input = quadratic_triangle({0.5, -0.1, 0});
  input.points.insert(input.points.end(), {{0.5, -1, 0}, {0.5, -0.2, 0}});
  input.cells.insert(input.cells.end(), {0, 1, 4});
  EXPECT_THAT(refusal(input), HasSubstr("give 6 nodes for each cell"));
  input.nodes.insert(input.nodes.end(), {0, 5, 1, -1, -1, 4});
  EXPECT_THAT(refusal(input), AllOf(HasSubstr("the node at (0.5, -0."), HasSubstr("share")));
  input.nodes.back() = 9;
  EXPECT_THAT(refusal(input), HasSubstr("there is no point 9"));
  input.order = 11;
  EXPECT_THAT(refusal(input), HasSubstr("make it 1 to 10"));
}

// The straight cells between the mapped vertices of a thin, bent cell would fold over.
TEST(MeshCurvesInPlane, NoLeafFoldsOver) {
  MeshInput input{"here", 2, {{0, 0, 0}, {1, 0, 0}, {0.5, 0.05, 0}}, {0, 1, 2}};
  input.points.insert(input.points.end(), {{0.5, 0, 0}, {0.25, 0.025, 0}, {0.75, 0.025, 0}});
  for (Position& p : input.points) p[1] += p[0] * (1 - p[0]);
  input.order = 2;
  input.nodes = {0, 3, 1, 4, 5, 2};
  Forest<2> forest{Communicator(), CoarseMesh(input)};
  for (int step = 0; step < 8; ++step) {
    forest = refine(forest, filled<std::uint8_t>("test", forest.owned_cells(), 1));
    const LeafMesh<2> mesh = make_leaf_mesh(forest);
    const auto points = to_host(mesh.cells.points);
    const auto to_forest = to_host(mesh.vertex_to_forest);
    const auto straight = to_host(forest.trees().vertices);
    for (const Simplex<2>& cell : to_host(mesh.cells.vertices)) {
      Corners<2> before;
      Corners<2> after;
      for (int k = 0; k < 3; ++k) {
        before[k] = straight[to_forest[cell[k]]].point;
        after[k] = points[cell[k]];
      }
      ASSERT_GT(Shape<2>(after).determinant / Shape<2>(before).determinant, 0);
    }
  }
}

}  // namespace
}  // namespace coppice::test
