// Numbers for the values that stand on the vertices, edges, faces and cells of a leaf mesh.
#pragma once

#include <coppice/mesh/field/cell_degrees.hpp>

namespace coppice::detail {

/// The part of a numbering that kernels capture. Each value is called a node. The first cell around
/// an entity, in depth-first order, leads it and gives it its owner. Nodes are numbered leader by
/// leader, so owned ones come first.
///
/// With mixed degrees, a cell's row has the layout of its own degree. An edge or a face of a lower
/// degree has its nodes in the first of its places. The others repeat its first vertex's node.
template <int D>
struct CellNodes {
  EntityLayout<D> layout;  ///< With mixed degrees, that of the greatest.
  Index owned;
  Index count;                  ///< Ghosts included.
  Array<CornerOrder> orders;    ///< For each cell, ghosts included. The layout follows this order.
  Array<Index> numbers;         ///< A row for each cell.
  Array<Index> led;             ///< Cell c leads the nodes from led(c) up to led(c + 1).
  Array<std::uint16_t> places;  ///< Where each node stands in its leader's row.
  // These are empty unless the degrees are mixed.
  Array<EntityDegrees<D>> degrees{};
  Array<Index> starts{};  ///< Of the rows.

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool is_mixed() const { return length(starts) > 0; }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Index start(Index cell) const {
    return is_mixed() ? starts(cell) : cell * layout.width();
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const Index* of(Index cell) const {
    return &numbers(start(cell));
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int width(Index cell) const {
    return start(cell + 1) - start(cell);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION EntityLayout<D> layout_of(Index cell) const {
    return is_mixed() ? EntityLayout<D>::of_degree(degrees(cell).cell()) : layout;
  }

  /// The nodes that one of a cell's entities has.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int size(Index cell, int entity) const {
    const int dimension = dimension_of_entity<D>(entity);
    return is_mixed() ? inner_node_count(dimension, degrees(cell)[entity])
                      : layout.counts[dimension];
  }

  /// Calls visit(node) once for each of a cell's nodes.
  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_each_of(Index cell, const Visit& visit) const {
    const EntityLayout<D> own = layout_of(cell);
    for (int e = 0; e < entity_count<D>; ++e) {
      for (int i = 0, end = size(cell, e); i < end; ++i) visit(of(cell)[own.firsts[e] + i]);
    }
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

/// One for each Lagrange node of an entity's degree. Mixed degrees must be 2 or more.
template <int D>
Numbering<D> number_nodes(const LeafMesh<D>& mesh, const CellDegrees& degrees);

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

/// The same for cells of one degree, whose rows have this width.
template <int D>
Array<Index> rows_of(const CellNodes<D>& nodes, int width, const Array<Index>& cells);

}  // namespace coppice::detail
