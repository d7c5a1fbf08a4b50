// The flattened refinement trees, and the keys that name their nodes on every rank.
#pragma once

#include <coppice/kernels/hash_table.hpp>
#include <coppice/mesh/geometry.hpp>

namespace coppice::detail {

/// The place of a cell below its root.
struct Origin {
  Index root;
  /// Three bits for each facet: the facet of the coarse cell that it lies in, or `inner`.
  std::uint16_t facets;
  std::uint8_t depth;
  std::uint8_t rule_state;  ///< For the refinement rule alone.

  static constexpr unsigned inner = 7;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION unsigned root_facet(int facet) const {
    return facets >> (3 * facet) & 7U;
  }
};

/// The refinement edge joins corners 0 and 1. Below a root, corner D is the newest vertex.
template <int D>
struct Node {
  Simplex<D> vertices;
  Index parent;
  Index child;  ///< The first child, with the second next to it. Negative in a leaf.
  Origin origin;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_leaf() const { return child < 0; }
};

template <int D>
struct Vertex {
  Point<D> point;
  /// A hash of the parents' names, and so the same on every rank.
  std::uint64_t name;
  /// The ends of the edge that it splits, in the order of their names; `none` in the coarse mesh.
  Tuple<Index, 2> parents;
  /// 0 in the coarse mesh, and otherwise one more than the younger parent's.
  int generation;
};

/// A root and the path down from it, first step in the highest bit. Keys sort depth-first.
struct Key {
  Index root;
  int depth;
  Tuple<std::uint64_t, 2> path;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int step(int from_depth) const {
    return static_cast<int>(path[from_depth / 64] >> (63 - from_depth % 64) & 1U);
  }

  KOKKOS_INLINE_FUNCTION bool operator<(const Key& other) const {
    if (root != other.root) return root < other.root;
    if (path[0] != other.path[0]) return path[0] < other.path[0];
    if (path[1] != other.path[1]) return path[1] < other.path[1];
    return depth < other.depth;
  }
};

/// The roots are the first nodes, and the coarse vertices the first vertices. Beyond that the
/// order of both arrays varies from run to run, and no result may depend on it.
template <int D>
struct Trees {
  Array<Node<D>> nodes;
  Array<Vertex<D>> vertices;
  Array<Index> leaf_to_node;  ///< Every leaf, depth-first.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Node<D>& leaf(Index i) const {
    return nodes(leaf_to_node(i));
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_second_child(Index node) const {
    return nodes(node).parent != none && nodes(nodes(node).parent).child != node;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Key key_of(Index node) const {
    Key key{nodes(node).origin.root, nodes(node).origin.depth, {}};
    for (int from = key.depth - 1; from >= 0; --from, node = nodes(node).parent) {
      key.path[from / 64] |= static_cast<std::uint64_t>(is_second_child(node)) << (63 - from % 64);
    }
    return key;
  }

  /// From a node on the key's path, the deepest such node that exists.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index descend(Index node, const Key& key) const {
    for (int depth = nodes(node).origin.depth; depth < key.depth; ++depth) {
      const Index child = nodes(node).child;
      if (child < 0) break;
      node = child + key.step(depth);
    }
    return node;
  }

  /// Calls visit(node) for each leaf below `top`, depth-first.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_leaves_below(Index top, const Visit& visit) const {
    for (Index node = top;; ++node) {
      while (!nodes(node).is_leaf()) node = nodes(node).child;
      visit(node);
      while (node != top && is_second_child(node)) node = nodes(node).parent;
      if (node == top) return;
    }
  }
};

/// The coarse mesh's regions and facet classes, for kernels.
template <int D>
struct RootTags {
  Array<Index> regions;
  Array<Index> facet_classes;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index facet_class(const Origin& origin, int facet) const {
    const unsigned outer = origin.root_facet(facet);
    return outer == Origin::inner ? none : facet_classes(origin.root * (D + 1) + outer);
  }
};

}  // namespace coppice::detail
