// The nodes that grow below the leaves of old trees, before they become trees themselves.
#pragma once

#include <coppice/kernels/sort.hpp>
#include <coppice/mesh/detail/trees.hpp>

namespace coppice::detail {

/// The first sprouts are the old leaves, and then come the two children of each split.
template <int D>
struct Sprouts {
  Trees<D> old;
  Array<Branch> splits;          ///< With a sprout in place of each node.
  Array<Index> sprout_to_split;  ///< Negative in a leaf.
  Array<Simplex<D>> new_corners;
  Array<Origin> new_origins;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index count() const { return length(sprout_to_split); }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_new(Index sprout) const {
    return sprout >= old.leaf_count();
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Simplex<D>& corners(Index sprout) const {
    return either(old.corners, new_corners, sprout);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Origin& origin(Index sprout) const {
    return either(old.origins, new_origins, sprout);
  }

  // The same, and quicker in a loop that has old and new sprouts in long runs.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Simplex<D>& corners_in_order(Index sprout) const {
    return is_new(sprout) ? new_corners(sprout - old.leaf_count()) : old.corners(sprout);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Origin& origin_in_order(Index sprout) const {
    return is_new(sprout) ? new_origins(sprout - old.leaf_count()) : old.origins(sprout);
  }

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

 private:
  // Old and new alternate at random among the leaves, so this indexes where it might branch.
  template <class T>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const T& either(const Array<T>& in_old,
                                                            const Array<T>& in_new,
                                                            Index sprout) const {
    const T* const arrays[2] = {in_old.data(), in_new.data()};
    const auto which = static_cast<Index>(is_new(sprout));
    return arrays[which][sprout - (old.leaf_count() & -which)];
  }
};

template <int D>
struct Grown {
  Trees<D> trees;
  Index old_leaves;
  Array<Index> sprout_to_leaf;  ///< The first leaf below each.

  /// For each leaf, the value of the old leaf that it lies in.
  template <class T>
  [[nodiscard]] Array<T> inherit(const char* label, const Array<T>& values) const {
    return repeat(label, values, slice(sprout_to_leaf, 0, old_leaves), trees.leaf_count());
  }
};

/// Lists the leaves depth-first, with one scan over the old list. `rounds` says where each batch of
/// splits begins and the last one ends; no batch splits a child of its own. The old branches and
/// the splits are the two parts of `branches`. Overwrites the splits and `sprout_to_split`.
template <int D>
Grown<D> order_leaves(const Sprouts<D>& sprouts, const std::vector<Index>& rounds,
                      const Array<Branch>& branches, const Array<Vertex<D>>& vertices);

}  // namespace coppice::detail
