#include <coppice/solvers/elliptic/detail/vertex_rows.hpp>

#include <algorithm>

#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <int D>
void expect_rows_of_edges(const Cells<D>& cells) {
  const auto vertices = to_host(cells.vertices);
  const auto offsets = to_host(cells.stars.offsets);
  const auto stars = to_host(cells.stars.entries);
  std::vector<Index> expected;
  for (Index v = 0; v < cells.owned_vertices; ++v) {
    std::vector<Index> row = {v};
    for (Index i = offsets[v]; i < offsets[v + 1]; ++i) {
      for (int step = 1; step <= D; ++step) {
        const Index other = vertices[stars[i].cell()][next_corner<D>(stars[i].corner(), step)];
        if (std::count(row.begin(), row.end(), other) == 0) row.push_back(other);
      }
    }
    expected.insert(expected.end(), row.begin(), row.end());
  }
  EXPECT_EQ(to_host(vertex_rows(cells, detail::NeighbourTerms<D>{cells}).columns), expected);
}

TEST(SolversVertexRows, HaveTheEdgesInTheOrderOfTheStars) {
  expect_rows_of_edges(leaves_of<2>(unstructured(2)).cells);
  expect_rows_of_edges(leaves_of<2>(CoarseMesh(fan(400, 6))).cells);
  expect_rows_of_edges(leaves_of<3>(unstructured(3)).cells);
}

// Euler's formula does not hold at the centre.
TEST(SolversVertexRows, SurviveBodiesThatOverlapAndShareAnInnerVertex) {
  MeshInput input;
  input.dimension = 3;
  input.points.push_back({0, 0, 0});
  for (const double size : {1.0, 2.0}) {
    const auto first = static_cast<Index>(input.points.size());
    for (int k = 0; k < 6; ++k) {
      input.points.push_back({0, 0, 0});
      input.points.back()[k / 2] = k % 2 == 0 ? size : -size;
    }
    for (int octant = 0; octant < 8; ++octant) {
      input.cells.push_back(0);
      for (int d = 0; d < 3; ++d) input.cells.push_back(first + 2 * d + (octant >> d & 1));
    }
  }
  expect_rows_of_edges(leaves_of<3>(CoarseMesh(input)).cells);
}

}  // namespace
}  // namespace coppice::test
