// Cells and facets as sets of vertices, and the order of points.
#pragma once

#include <coppice/mesh/input/mesh_share.hpp>

#include <limits>

namespace coppice::detail {

using Position = std::array<double, 3>;
using VertexSet = std::array<Index, 4>;  ///< Ascending, and padded at the end.
constexpr Index no_vertex = std::numeric_limits<Index>::max();

/// A listed cell or facet with its tag, or a facet of a cell with its slot in that cell.
using Listing = std::pair<VertexSet, int>;

/// The arrays' own comparison is a call.
inline bool is_same(const VertexSet& a, const VertexSet& b) {
  return ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3])) == 0;
}

/// The vertices of so many points.
inline VertexSet vertex_set(const Index* points, int count, const std::vector<Index>& vertex_of) {
  VertexSet vertices{no_vertex, no_vertex, no_vertex, no_vertex};
  for (int k = 0; k < count; ++k) vertices[k] = vertex_of[points[k]];
  for (const auto& [a, b] : {std::pair{0, 1}, {2, 3}, {0, 2}, {1, 3}, {1, 2}}) {
    const Index low = std::min(vertices[a], vertices[b]);
    vertices[b] = std::max(vertices[a], vertices[b]);
    vertices[a] = low;
  }
  return vertices;
}

/// Their vertices are `none`, or below `vertex_count`.
void sort_listings(std::vector<Listing>& listings, std::size_t vertex_count);

/// Each once. `points` has so many corners for each tag.
std::vector<Listing> sorted_listings(const std::vector<Index>& points, int corners,
                                     const std::vector<int>& tags,
                                     const std::vector<Index>& vertex_of);

struct OrderedPoints {
  std::vector<Position> points;
  std::vector<Index> vertex_of;  ///< For each given point; `none` if it is not used.
};

/// Orders the used points by position, so that nothing later depends on the input's numbering.
/// Points at one place are ordered by their numbers, if they have any, and merged if those are
/// equal.
OrderedPoints order_points(const std::vector<Position>& points, int dimension,
                           const std::vector<GlobalIndex>& numbers,
                           const std::vector<std::uint8_t>& is_used);

/// The box around the points of all ranks.
struct PointBox {
  Position low;
  Position high;

  /// Collective.
  PointBox(const HostRanks& ranks, const std::vector<Position>& points);

  [[nodiscard]] double width(int dimension) const;

  /// Of the points that these are, in the cube around the box.
  [[nodiscard]] std::vector<std::uint64_t> hilbert_keys(std::vector<Position> centres,
                                                        int dimension) const;
};

/// Each rank has some classes, which are lists of tags, and the first cell or facet of each by its
/// vertices' global numbers. `classes` becomes those of all ranks, in the order of their first
/// members. Returns the new position of each. Collective.
std::vector<Index> merge_classes(const HostRanks& ranks, const std::vector<VertexSet>& firsts,
                                 std::vector<std::vector<int>>& classes);

}  // namespace coppice::detail
