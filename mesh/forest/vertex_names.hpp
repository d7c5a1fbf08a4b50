// Identifiers of a leaf mesh's vertices that are the same on every rank.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// Ghosts included.
template <int D>
Array<std::uint64_t> vertex_names(const LeafMesh<D>& mesh) {
  const Array<Vertex<D>> vertices = mesh.forest.trees().vertices;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  return tabulate<std::uint64_t>(
      "coppice::mesh::vertex_names", length(to_forest),
      KOKKOS_LAMBDA(Index v) { return vertices(to_forest(v)).name; });
}

}  // namespace coppice::detail
