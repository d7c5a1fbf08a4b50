// A flat, read-only snapshot of a forest's cells, for discretisations and output.
#pragma once

#include <coppice/mesh/forest/forest.hpp>
#include <coppice/mesh/input/cell_map.hpp>

namespace coppice {

/// One corner of one cell.
struct Incidence {
  Index code;

  KOKKOS_INLINE_FUNCTION static Incidence of(Index cell, int corner) { return {cell * 4 + corner}; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index cell() const { return code >> 2; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int corner() const { return code & 3; }
};

/// The part of a leaf mesh that kernels capture. Owned cells and vertices come first, then ghosts.
/// Vertices are numbered in the order that the cells reach them. Cells have either orientation.
template <int D>
struct Cells {
  Index owned_cells = 0;
  Index owned_vertices = 0;

  Array<Point<D>> points;
  Array<Simplex<D>> vertices;
  /// The cell across each facet of an owned cell; `none` on the boundary.
  Array<Simplex<D>> neighbours;
  /// The cells around each vertex, in depth-first order; complete at the corners of owned cells.
  detail::Ragged<Incidence> stars;

  Array<detail::Origin> origins;
  detail::RootTags<D> tags;
  detail::Curves<D> curves{};  ///< See `map`.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index cell_count() const { return length(vertices); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index vertex_count() const { return length(points); }

  /// The values at a cell's corners.
  template <class T>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<T, D + 1> at_corners(const Array<T>& values,
                                                                  Index cell) const {
    Tuple<T, D + 1> result;
    for (int k = 0; k <= D; ++k) result[k] = values(vertices(cell)[k]);
    return result;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Corners<D> corners(Index cell) const {
    return at_corners(points, cell);
  }

  /// The cell with its curves. Only `with_input_curves` and a solve above degree 1 give it any.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION CellMap<D> map(Index cell) const {
    return {corners(cell), curves.degree_of(cell), curves.of(cell)};
  }

  /// The number of bisections between the cell and its root.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int depth(Index cell) const { return origins(cell).depth; }

  /// A position in MeshMetadata::regions.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index region(Index cell) const {
    return tags.cells(origins(cell).root).region;
  }

  /// A position in MeshMetadata::blocks.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index block(Index cell) const {
    return tags.cells(origins(cell).root).block;
  }

  /// A position in MeshMetadata::facet_classes; `none` for an inner facet without a tag.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index facet_class(Index cell, int facet) const {
    return tags.facet_class(origins(cell), facet);
  }
};

/// Its owned cells are the forest's, in the same order. A vertex belongs to the owner of the first
/// cell around it.
template <int D>
struct LeafMesh {
  Forest<D> forest;
  Cells<D> cells;
  GlobalIndex global_vertices;
  Halo vertex_halo;
  Array<detail::Address> ghost_vertex_owners;
  Array<Index> vertex_to_forest;

  [[nodiscard]] const Communicator& comm() const { return forest.comm(); }
  [[nodiscard]] const Halo& cell_halo() const { return forest.ownership().cell_halo; }

  /// Values at this mesh's vertices, ghosts included, as a vertex field of its forest.
  [[nodiscard]] Array<double> to_forest(const Array<double>& values) const;

  /// A vertex field of the forest as values at this mesh's vertices, ghosts included. Collective.
  [[nodiscard]] Array<double> from_forest(const Array<double>& field) const;

  /// A number for each vertex, ghosts included, that counts on from rank to rank. Collective.
  [[nodiscard]] Array<GlobalIndex> global_vertex_numbers() const;

  /// The owner of each cell, ghosts included.
  [[nodiscard]] Array<int> cell_owners() const;
};

/// If the coarse mesh is curved, the points follow its maps, and the cells between them are
/// straight. Collective. Costs a few passes over the rank's cells.
template <int D>
[[nodiscard]] LeafMesh<D> make_leaf_mesh(const Forest<D>& forest);

}  // namespace coppice
