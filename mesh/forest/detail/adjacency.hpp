// Which cells meet at each vertex, and across each facet.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// The corners at each vertex, in the order of their cells' `order` values, which ascend among the
/// owned cells. Cell c is the first around the vertices from first_led(c) to before the next
/// cell's.
template <int D>
Ragged<Incidence> find_stars(const Cells<D>& cells, const Array<Index>& first_led,
                             const Array<Index>& order);

/// The cell across each facet of each owned cell, or `none`. The cells must have their stars.
template <int D>
Array<Simplex<D>> find_neighbours(const Cells<D>& cells);

}  // namespace coppice::detail
