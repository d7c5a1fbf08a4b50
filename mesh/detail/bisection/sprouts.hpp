// The sprouts of bisection, and how they hang together.
#pragma once

#include <coppice/mesh/detail/sprout_cells.hpp>

namespace coppice::detail {

/// The new sprouts are the two children of each split.
template <int D>
struct Sprouts : SproutCells<D> {
  using SproutCells<D>::old;
  using SproutCells<D>::is_new;
  using SproutCells<D>::origin;

  Array<Branch> splits;          ///< With a sprout in place of each node.
  Array<Index> sprout_to_split;  ///< Negative in a leaf.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index child(Index split, int side) const {
    return old.leaf_count() + 2 * split + side;
  }

  // For a new sprout: whose child it is, and which.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index parent(Index sprout) const {
    return splits((sprout - old.leaf_count()) >> 1).node;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int side(Index sprout) const {
    return (sprout - old.leaf_count()) & 1;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Key key_of(Index sprout) const {
    Key key{none, origin(sprout).depth, {}};
    for (int depth = key.depth; is_new(sprout); sprout = parent(sprout)) {
      key.set_step(--depth, side(sprout));
    }
    const Key start = old.key_of_leaf(sprout);
    return {start.root, key.depth, {{start.path[0] | key.path[0], start.path[1] | key.path[1]}}};
  }

  /// From a sprout on the key's path, the deepest such sprout that exists.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index descend(Index sprout, const Key& key) const {
    for (int depth = origin(sprout).depth; depth < key.depth; ++depth) {
      const Index split = sprout_to_split(sprout);
      if (split < 0) break;
      sprout = child(split, key.step(depth));
    }
    return sprout;
  }

  /// Calls visit(sprout) for each leaf below `top`, depth-first.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_leaves_below(Index top, const Visit& visit) const {
    for (Index sprout = top;; ++sprout) {
      while (sprout_to_split(sprout) >= 0) sprout = child(sprout_to_split(sprout), 0);
      visit(sprout);
      while (sprout != top && side(sprout) == 1) sprout = parent(sprout);
      if (sprout == top) return;
    }
  }
};

/// Lists the leaves depth-first, with one scan over the old list. `rounds` says where each batch of
/// splits begins and the last one ends; no batch splits a child of its own. The old branches and
/// the splits are the two parts of `branches`. Overwrites the splits and `sprout_to_split`.
template <int D>
Grown<D> order_leaves(const Sprouts<D>& sprouts, const std::vector<Index>& rounds,
                      const Array<Branch>& branches, const Array<Vertex<D>>& vertices);

}  // namespace coppice::detail
