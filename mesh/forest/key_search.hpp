// Finding the nodes that keys name.
#pragma once

#include <coppice/mesh/forest/trees.hpp>

namespace coppice::detail {

/// The trees with links from the roots down.
template <int D>
struct KeySearch {
  Trees<D> trees;
  Array<Index> below;  ///< For each node its branch, or the complement of its first leaf.

  static KeySearch in(const Trees<D>& trees) {
    const char* label = "coppice::mesh::find_keys";
    const auto below = allocate<Index>(label, length(trees.roots) + 2 * length(trees.branches));
    for_each(
        label, length(trees.branches),
        KOKKOS_LAMBDA(Index branch) { below(trees.branches(branch).node) = branch; });
    for_each(
        label, trees.leaf_count(), KOKKOS_LAMBDA(Index leaf) {
          if (trees.origins(leaf).place() == 0) below(trees.leaf_to_node(leaf)) = ~leaf;
        });
    return {trees, below};
  }

  /// The leaf that the key lies in, or the first of that green family; `none` if it names a branch,
  /// or a root that this rank lacks.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index leaf_around(const Key& key) const {
    const Index root = trees.root_numbered(key.root);
    if (root == none) return none;
    Index found = below(root);
    for (int depth = 0; found >= 0 && depth < key.depth; ++depth) {
      found = below(trees.child(found, key.step(depth)));
    }
    return found >= 0 ? none : ~found;
  }
};

template <int D>
Array<Key> keys_of(const Trees<D>& trees, const Array<Index>& leaves) {
  return tabulate<Key>(
      "coppice::mesh::pack_keys", length(leaves),
      KOKKOS_LAMBDA(Index i) { return trees.key_of_leaf(leaves(i)); });
}

template <int D>
Array<Index> leaves_around(const Trees<D>& trees, const Array<Key>& keys) {
  const auto search = KeySearch<D>::in(trees);
  return tabulate<Index>(
      "coppice::mesh::find_keys", length(keys),
      KOKKOS_LAMBDA(Index i) { return search.leaf_around(keys(i)); });
}

}  // namespace coppice::detail
