#include <coppice/mesh/adapt/marking.hpp>

#include <algorithm>
#include <map>

#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshAdjacency = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshAdjacency, Dimensions);

template <int D>
void expect_plain_stars(const LeafMesh<D>& mesh) {
  const auto cells = to_host(mesh.cells.vertices);
  const auto leaves = to_host(mesh.forest.ownership().cell_to_leaf);
  std::vector<std::map<Index, Index>> stars(mesh.cells.vertex_count());
  for (Index cell = 0; cell < mesh.cells.cell_count(); ++cell) {
    for (int k = 0; k <= D; ++k) stars[cells[cell][k]][leaves[cell]] = Incidence::of(cell, k).code;
  }
  std::vector<Index> offsets = {0};
  std::vector<Index> expected;
  for (const auto& star : stars) {
    for (const auto& entry : star) expected.push_back(entry.second);
    offsets.push_back(static_cast<Index>(expected.size()));
  }
  std::vector<Index> found;
  for (const Incidence entry : to_host(mesh.cells.stars.entries)) found.push_back(entry.code);
  EXPECT_EQ(to_host(mesh.cells.stars.offsets), offsets);
  EXPECT_EQ(found, expected);
}

template <int D>
void expect_plain_neighbours(const LeafMesh<D>& mesh) {
  const auto cells = to_host(mesh.cells.vertices);
  const auto facet_of = [&](Index cell, int facet) {
    std::array<Index, D> vertices{};
    for (int k = 0; k < D; ++k) vertices[k] = cells[cell][next_corner<D>(facet, k + 1)];
    std::sort(vertices.begin(), vertices.end());
    return vertices;
  };
  std::map<std::array<Index, D>, Index> sums;  // Of the one or two cells, each counted from 1.
  for (Index cell = 0; cell < mesh.cells.cell_count(); ++cell) {
    for (int k = 0; k <= D; ++k) sums[facet_of(cell, k)] += cell + 1;
  }
  const auto neighbours = to_host(mesh.cells.neighbours);
  ASSERT_EQ(neighbours.size(), mesh.cells.owned_cells);
  Index wrong = 0;
  for (Index cell = 0; cell < mesh.cells.owned_cells; ++cell) {
    for (int k = 0; k <= D; ++k) {
      wrong += static_cast<Index>(neighbours[cell][k] != sums[facet_of(cell, k)] - cell - 2);
    }
  }
  EXPECT_EQ(wrong, 0);
}

// With several stretches of cells for each thread, and more facets than their table holds.
TYPED_TEST(MeshAdjacency, IsThatOfPlainLoops) {
  constexpr int D = TypeParam::value;
  Forest<D> forest(Communicator(), unstructured(D));
  for (int seed = 0; forest.global_cells() < 30'000; ++seed) {
    forest = balanced_refine(forest, random_marks(forest, seed, 4));
  }
  const LeafMesh<D> mesh = make_leaf_mesh(forest);
  expect_plain_stars(mesh);
  expect_plain_neighbours(mesh);
}

}  // namespace
}  // namespace coppice::test
