// The elements that a file lists: the cells, and the facets, edges and vertices that have tags.
#pragma once

#include <coppice/mesh/io/detail/file_points.hpp>

namespace coppice::detail {

/// A part of an owned cell, with one of its tags.
struct FileElement {
  Index cell;
  unsigned corners;  ///< A bit for each that it has.
  int tag;
  int entity;  ///< From 1 on. Elements of one dimension have the same if all their tags are.

  /// All of the cell's, with the element's first. So its nodes are the first of the cell's. Cells
  /// have a positive orientation, and facets face outwards.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<int, D + 1> ordered_corners(
      const CellPoints<D>& points) const {
    const Tuple<int, D + 1> oriented = points.oriented(cell);
    Tuple<int, D + 1> order{};
    int inside = 0;
    int outside = count_bits(corners);
    int left_out = 0;
    for (int k = 0; k <= D; ++k) {
      const bool has = (corners >> oriented[k] & 1U) != 0;
      order[has ? inside++ : outside++] = oriented[k];
      left_out = has ? left_out : k;
    }
    const int start = order[0];
    const int partner = inside == D ? left_out % 2 : 0;
    order[0] = order[partner];
    order[partner] = start;
    return order;
  }
};

/// Each is listed once for each tag, on one rank. A cell that has none has the tag 0.
template <int D>
Array<FileElement> file_elements(const LeafMesh<D>& mesh, int dimension);

/// For each owned cell, the numbers of the points at these of its nodes.
template <int D>
Array<GlobalIndex> connectivity(const CellPoints<D>& points, const Array<int>& listed,
                                const Array<GlobalIndex>& numbers);

/// The lowest tag of each region, or 0.
Array<int> first_region_tags(const MeshMetadata& coarse);

const std::map<int, std::string>& group_names(const MeshMetadata& mesh, int dimension);

}  // namespace coppice::detail
