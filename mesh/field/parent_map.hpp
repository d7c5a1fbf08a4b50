// Which cells of an earlier forest each cell of a later one comes from.
#pragma once

#include <coppice/mesh/forest/forest.hpp>

namespace coppice {

/// Old cells are numbered as the earlier forest's owned cells on this rank, and then come those
/// that other ranks owned. `fetch` brings their values.
struct ParentMap {
  /// The old cells that the owned cell c overlaps are parents(i), for i from offsets(c) up to
  /// offsets(c + 1), in depth-first order. After bisection that is one. After coarsening they are
  /// all that merged. Where green cells come or go, they may include siblings that only touch it.
  Array<Index> offsets;
  Array<Index> parents;
  /// For each owned cell, whether it is its one parent, with the corners in the same order.
  Array<std::uint8_t> is_unchanged;
  Index owned_parents;  ///< The earlier forest's owned cells.
  Halo halo;            ///< Fills the entries after those.

  /// Given `width` values in a row for each owned cell of the earlier forest, returns such rows for
  /// all old cells. Collective.
  template <class T>
  [[nodiscard]] Array<T> fetch(const Array<T>& values, int width = 1) const {
    const char* label = "coppice::mesh::fetch_parents";
    halo.routes().comm.together([&] {
      detail::check_length("values", values.extent(0), GlobalIndex{owned_parents} * width,
                           "components of the earlier forest's owned cells");
    });
    const std::size_t foreign = halo.targets().extent(0) * width;
    Array<T> all = foreign == 0 ? values : extended(label, values, values.extent(0) + foreign);
    halo.widened(width).update(all);
    return all;
  }
};

/// Any calls of `refine`, `coarsen` and `migrate` may lie between the two forests. Throws Error if
/// they do not come from the same one. Collective. Costs a search for each cell.
template <int D>
[[nodiscard]] ParentMap parent_map(const Forest<D>& earlier, const Forest<D>& later);

/// The corners of the owned cells in the forest, where all cells are straight. With those of its
/// parents, they tell where in them a cell lies.
template <int D>
[[nodiscard]] Array<Corners<D>> straight_corners(const Forest<D>& forest);

}  // namespace coppice
