// Numbers for the values that stand on the vertices, edges, faces and cells of a leaf mesh.
#pragma once

#include <coppice/mesh/element/entities.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// The part of a numbering that kernels capture. Each value is called a node. The first cell around
/// an entity, in depth-first order, leads it and gives it its owner. Nodes are numbered leader by
/// leader, so owned ones come first.
template <int D>
struct CellNodes {
  EntityLayout<D> layout;
  Index owned;
  Index count;                  ///< Ghosts included.
  Array<CornerOrder> orders;    ///< For each cell, ghosts included. The layout follows this order.
  Array<Index> numbers;         ///< A row of the layout's width for each cell.
  Array<Index> led;             ///< Cell c leads the nodes from led(c) up to led(c + 1).
  Array<std::uint16_t> places;  ///< Where each node stands in its leader's row.

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const Index* of(Index cell) const {
    return &numbers(static_cast<std::size_t>(cell) * layout.width());
  }
};

template <int D>
struct Numbering {
  CellNodes<D> nodes;
  GlobalIndex global_nodes;
  Halo halo;
  Array<Address> ghost_owners;
};

/// Collective. Costs a walk round three corners of each cell.
template <int D>
Numbering<D> number_nodes(const LeafMesh<D>& mesh, const EntityLayout<D>& layout);

/// A hash for each owned node that does not depend on the ranks. Those of one root sort together.
template <int D>
Array<std::uint64_t> node_names(const LeafMesh<D>& mesh, const CellNodes<D>& nodes);

/// The node of each vertex, ghosts included. The layout must have one for each.
template <int D>
Array<Index> vertex_nodes(const Cells<D>& cells, const CellNodes<D>& nodes);

/// The cells that have an owned node or are owned, in depth-first order. Sums over them in this
/// order give every owned node the same terms in the same order on any ranks.
template <int D>
Array<Index> cells_at_owned_nodes(const LeafMesh<D>& mesh, const CellNodes<D>& nodes);

/// The rows of these cells, one after the other. All cells in their order need no copy.
Array<Index> rows_of(const Array<Index>& numbers, int width, const Array<Index>& cells);

}  // namespace coppice::detail
