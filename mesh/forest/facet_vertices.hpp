#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// For each vertex, whether one of this rank's facets has it whose class passes the test.
template <int D, class Test>
Array<std::uint8_t> flag_facet_vertices(const char* label, const Cells<D>& cells,
                                        const Test& test) {
  auto flags = filled<std::uint8_t>(label, cells.vertex_count(), 0);
  for_each(
      label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        if (!cells.origins(cell).template has_root_facet<D>()) return;
        for (int facet = 0; facet <= D; ++facet) {
          const Index kind = cells.facet_class(cell, facet);
          if (kind == none || !test(kind)) continue;
          for (int k = 1; k <= D; ++k) flags(cells.vertices(cell)[next_corner<D>(facet, k)]) = 1;
        }
      });
  return flags;
}

/// The owned ones among them.
template <int D, class Test>
Array<Index> facet_vertices(const char* label, const Cells<D>& cells, const Test& test) {
  const Array<std::uint8_t> flags = flag_facet_vertices(label, cells, test);
  return select(
      label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
}

}  // namespace coppice::detail
