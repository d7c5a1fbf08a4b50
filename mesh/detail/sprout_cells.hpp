// The cells that grow in place of the leaves of old trees, before they become trees themselves.
#pragma once

#include <coppice/kernels/sort.hpp>
#include <coppice/mesh/detail/trees.hpp>

namespace coppice::detail {

/// The first sprouts are the old leaves, and new ones follow in the order of their making.
template <int D>
struct SproutCells {
  Trees<D> old;
  Array<Simplex<D>> new_corners;
  Array<Origin> new_origins;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index count() const {
    return old.leaf_count() + length(new_origins);
  }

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

  /// Old and new alternate at random among the leaves, so this indexes where it might branch.
  template <class T>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const T& either(const Array<T>& in_old,
                                                            const Array<T>& in_new,
                                                            Index sprout) const {
    const T* const arrays[2] = {in_old.data(), in_new.data()};
    const auto which = static_cast<Index>(is_new(sprout));
    return arrays[which][sprout - (old.leaf_count() & -which)];
  }
};

/// The size class of a sprout that is no leaf, or is about to be split.
constexpr std::uint8_t not_resting = 255;

/// The sprouts with a size class in [least, most] that the signals cannot clear of an edge that the
/// last round split. See SplitEdges.
template <int D>
Array<Index> suspects(const SproutCells<D>& sprouts, const Array<std::uint32_t>& signals,
                      const Array<std::uint8_t>& classes, int least, int most);

template <int D>
struct Grown {
  Trees<D> trees;
  Index old_leaves;
  Array<Index> sprout_to_leaf;  ///< The first leaf below each.
  /// Under red-green alone. What replaces a green family has the first of its old leaves.
  Array<Index> leaf_to_old_leaf{};

  /// For each leaf, the value of its old leaf.
  template <class T>
  [[nodiscard]] Array<T> inherit(const char* label, const Array<T>& values) const {
    if (trees.rule == Refinement::red_green) return gather(label, values, leaf_to_old_leaf);
    return repeat(label, values, slice(sprout_to_leaf, 0, old_leaves), trees.leaf_count());
  }
};

/// The trees whose leaves are these sprouts. Each entry of `leaves` becomes node_of(it).
template <int D, class NodeOf>
Trees<D> trees_of(const SproutCells<D>& sprouts, const Array<Index>& leaves, const NodeOf& node_of,
                  const Array<Branch>& branches, const Array<Vertex<D>>& vertices) {
  const Trees<D>& old = sprouts.old;
  const Index old_leaves = old.leaf_count();
  const auto corners = allocate<Simplex<D>>("coppice::mesh::corners", length(leaves));
  const auto origins = allocate<Origin>("coppice::mesh::origins", length(leaves));
  // The sprouts come from every round, in more streams than the hardware follows.
  constexpr Index grain = on_host ? 4096 : 1;
  for_each(
      "coppice::mesh::list_leaves", (length(leaves) + grain - 1) / grain,
      KOKKOS_LAMBDA(Index task) {
        for (Index leaf = task * grain, end = min(length(leaves), leaf + grain); leaf < end;
             ++leaf) {
          const Index soon = max(0, leaves(min(leaf + 64, end - 1)) - old_leaves);
          prefetch(sprouts.new_corners.data() + soon);
          prefetch(sprouts.new_origins.data() + soon);
          const Index sprout = leaves(leaf);
          corners(leaf) = sprouts.corners(sprout);
          origins(leaf) = sprouts.origin(sprout);
          leaves(leaf) = node_of(sprout);
        }
      });
  return {old.roots,           branches, vertices,      leaves,     corners, origins,
          old.coarse_vertices, old.rule, old.templates, old.longest};
}

/// Runs body(i) for the items of one round, where `rounds` says where each begins and the last
/// ends.
template <class Body>
void for_round(const char* label, const std::vector<Index>& rounds, std::size_t round,
               const Body& body) {
  const Index first = rounds[round - 1];
  for_each(
      label, rounds[round] - first, KOKKOS_LAMBDA(Index i) { body(first + i); });
}

}  // namespace coppice::detail
