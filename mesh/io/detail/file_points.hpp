// The points that a file lists: the vertices, or all Lagrange nodes of a higher order.
#pragma once

#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/io/write.hpp>

namespace coppice::detail {

/// The part that kernels capture.
template <int D>
struct CellPoints {
  Cells<D> cells;
  NodeOrders orders;
  Array<Index> rows;  ///< The points at each owned cell's nodes. Empty if those are the vertices.

  /// The order of the cell's corners that gives it a positive determinant.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<int, D + 1> oriented(Index cell) const {
    Tuple<int, D + 1> corners;
    const bool swaps = Shape<D>(cells.corners(cell)).determinant < 0;
    for (int k = 0; k <= D; ++k) corners[k] = swaps && k < 2 ? 1 - k : k;
    return corners;
  }

  /// The point at a node of the cell that has these of its corners in this order.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index at(Index cell, const Tuple<int, D + 1>& corners,
                                                int node) const {
    if (length(rows) == 0) return cells.vertices(cell)[corners[node]];
    unsigned code = 0;
    for (int k = 0; k <= D; ++k) code |= corners[k] << (2 * k);
    return rows(cell * orders.size + orders[{static_cast<std::uint8_t>(code)}][node]);
  }
};

/// Owned points come first, and then the ghosts.
template <int D>
struct FilePoints {
  int order;  ///< The higher of the degrees of the mesh's curves and of the data.
  CellPoints<D> of_cells;
  Index owned;
  GlobalIndex global_count;
  Array<Point<D>> positions;
  Array<GlobalIndex> numbers;
  /// Where cells disagree at a point, it has their mean.
  std::vector<NamedValues> fields;

  /// Collective.
  static FilePoints of(const LeafMesh<D>& mesh, const OutputData& data);

  /// The points of the owned cells, whoever owns them.
  [[nodiscard]] Array<Index> used() const;
};

}  // namespace coppice::detail
