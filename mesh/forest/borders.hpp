// Where a leaf mesh meets other ranks, and the outside.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// The vertices of the owned cells, whoever owns them.
template <int D>
Array<Index> corners_of_owned(const Cells<D>& cells) {
  return select(
      "coppice::mesh::corners_of_owned", cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          if (cells.stars.entries(i).cell() < cells.owned_cells) return true;
        }
        return false;
      });
}

/// For each class of facets, whether it is on the boundary.
inline Array<std::uint8_t> outer_classes(const MeshMetadata& coarse) {
  std::vector<std::uint8_t> flags;
  for (const FacetClass& facets : coarse.facet_classes) flags.push_back(facets.on_boundary ? 1 : 0);
  return to_device("coppice::mesh::outer_classes", flags);
}

}  // namespace coppice::detail
