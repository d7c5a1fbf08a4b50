// The edges and faces of a leaf mesh, for a discretisation that has values on them.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice {

/// The entities of dimension E that the cells have, ghost cells included. Owned ones come first.
/// Like a vertex, each belongs to the owner of the first cell around it.
template <int D, int E>
struct Entities {
  static constexpr int per_cell = E == 1 ? D * (D + 1) / 2 : D + 1;

  Index owned;
  GlobalIndex global_count;
  /// The vertices of each. Their order is its orientation, and is the same on every rank.
  Array<Tuple<Index, E + 1>> vertices;
  /// Those of each cell. Its edges join the corners 01, 02, 12, 03, 13 and 23, and its face i lies
  /// opposite corner i.
  Array<Tuple<Index, per_cell>> of_cells;
  /// 1 where the entity has the orientation of those corners in ascending order, and otherwise -1.
  Array<Tuple<std::int8_t, per_cell>> signs;
  Array<int> owners;  ///< The rank of each.
  Halo halo;          ///< For arrays that have a value for each.

  [[nodiscard]] Index count() const { return length(vertices); }

  /// A number for each, ghosts included, that counts on from rank to rank. Collective.
  [[nodiscard]] Array<GlobalIndex> global_numbers() const;
};

template <int D>
using Edges = Entities<D, 1>;
using Faces = Entities<3, 2>;

/// Collective. Each costs about as much as the leaf mesh did.
template <int D>
[[nodiscard]] Edges<D> edges_of(const LeafMesh<D>& mesh);
[[nodiscard]] Faces faces_of(const LeafMesh<3>& mesh);

}  // namespace coppice
