// The flattened refinement trees, and the keys that name their nodes on every rank.
#pragma once

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/mesh/forest/red_green_templates.hpp>
#include <coppice/mesh/forest/refinement.hpp>
#include <coppice/mesh/input/simplex.hpp>

namespace coppice {
/// The most bisections between a coarse cell and a leaf. A red or green split counts as D.
constexpr int max_depth = 126;
}  // namespace coppice

namespace coppice::detail {

/// The place of a cell below its root.
struct Origin {
  Index root;  ///< Among those that this rank holds.
  /// Three bits for each facet: the facet of the coarse cell that it lies in, or `inner`. Above
  /// those, a green cell has its place among its siblings.
  std::uint16_t facets;
  std::uint8_t depth;
  std::uint8_t rule_state;  ///< For the refinement rule alone.

  static constexpr unsigned inner = 7;
  static constexpr unsigned place_shift = 12;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION unsigned root_facet(int facet) const {
    return facets >> (3 * facet) & 7U;
  }

  /// Whether any of a cell's facets lies in one of its root's.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has_root_facet() const {
    return (~facets & ((1U << 3 * (D + 1)) - 1)) != 0;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int place() const { return facets >> place_shift; }
};

/// Under bisection, the refinement edge joins corners 0 and 1.
template <int D>
struct Cell {
  Simplex<D> corners;
  Origin origin;
};

template <int D>
struct Root : Cell<D> {
  Index number;  ///< In the whole coarse mesh.
};

/// The same cell with its corner order[k] as corner k.
template <int D>
KOKKOS_INLINE_FUNCTION Cell<D> reordered(const Cell<D>& cell, const Tuple<unsigned, D + 1>& order) {
  Cell<D> result = cell;
  result.origin.facets = 0;
  for (int k = 0; k <= D; ++k) {
    result.corners[k] = cell.corners[order[k]];
    result.origin.facets |= cell.origin.root_facet(order[k]) << (3 * k);
  }
  return result;
}

/// A node that is split, and the vertex that splits it.
struct Branch {
  Index node;
  Index midpoint;
};

template <int D>
struct Vertex {
  Point<D> point;
  /// A hash of the parents' names, and so the same on every rank.
  std::uint64_t name;
  /// The ends of the edge that it splits, in the order of their names; `none` in the coarse mesh.
  Tuple<Index, 2> parents;
  /// 0 in the coarse mesh. Otherwise the least number that is above both parents', and not below
  /// that of any corner of a node that it splits. So the vertices up to a generation make a
  /// conforming mesh, and those of the next are midpoints of its edges.
  int generation;
};

/// A root and the path down from it, first step in the highest bit. Keys sort depth-first.
struct Key {
  Index root;  ///< Its number in the whole coarse mesh.
  int depth;
  Tuple<std::uint64_t, 2> path;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int step(int from_depth) const {
    return static_cast<int>(path[from_depth / 64] >> (63 - from_depth % 64) & 1U);
  }

  /// For a step that is still 0.
  KOKKOS_INLINE_FUNCTION void set_step(int from_depth, int side) {
    path[from_depth / 64] |= static_cast<std::uint64_t>(side) << (63 - from_depth % 64);
  }

  /// The next `count` steps as a number, the first in its highest bit.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int steps(int from_depth, int count) const {
    int result = 0;
    for (int k = 0; k < count; ++k) result = 2 * result + step(from_depth + k);
    return result;
  }

  KOKKOS_INLINE_FUNCTION bool operator<(const Key& other) const {
    if (root != other.root) return root < other.root;
    if (path[0] != other.path[0]) return path[0] < other.path[0];
    if (path[1] != other.path[1]) return path[1] < other.path[1];
    return depth < other.depth;
  }
};

/// The first nodes are the roots, and then come the two children of each branch. Only roots and
/// leaves have their cells stored: every step reads all leaves, and does so in one stream.
///
/// A red split is a block of 2^D - 1 branches, D deep, that share out its midpoints. A green split
/// has no branches: its leaves all have their parent's node, and their template as the rule's
/// state.
///
/// The roots and their corners, which are the first vertices, are in the coarse mesh's order.
/// Beyond that the order of vertices, and that of branches, varies from run to run, and no result
/// may depend on it.
template <int D>
struct Trees {
  Array<Root<D>> roots;
  Array<Branch> branches;
  Array<Vertex<D>> vertices;

  // Every leaf, depth-first.
  Array<Index> leaf_to_node;
  Array<Simplex<D>> corners;
  Array<Origin> origins;

  Index coarse_vertices = 0;
  Refinement rule = Refinement::newest_vertex;
  Templates templates{};      ///< Under red-green.
  std::uint64_t longest = 0;  ///< Under longest-edge, the coarse mesh's greatest rounded_length.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_green(const Origin& origin) const {
    return rule == Refinement::red_green && origin.rule_state != 0;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index leaf_count() const { return length(leaf_to_node); }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_root(Index node) const {
    return node < length(roots);
  }

  /// The root with that number in the whole coarse mesh, or `none` if this rank lacks it.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index root_numbered(Index number) const {
    if (number < length(roots) && roots(number).number == number) return number;
    const Index root =
        partition_point(0, length(roots), [&](Index r) { return roots(r).number < number; });
    return root < length(roots) && roots(root).number == number ? root : none;
  }

  /// Whether the leaf `last` is so many steps after `first`, and no root is missing between them.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool are_consecutive(Index first, Index last,
                                                            Index steps) const {
    const Index a = origins(first).root;
    const Index b = origins(last).root;
    return last == first + steps && roots(b).number - roots(a).number == b - a;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index child(Index branch, int side) const {
    return length(roots) + 2 * branch + side;
  }

  // For a node that is no root: whose child it is, and which.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index branch_above(Index node) const {
    return (node - length(roots)) >> 1;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Branch& above(Index node) const {
    return branches(branch_above(node));
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int side(Index node) const {
    return (node - length(roots)) & 1;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Key key_of_node(Index node, int depth) const {
    Key key{none, depth, {}};
    for (; depth > 0; node = above(node).node) key.set_step(--depth, side(node));
    key.root = roots(node).number;
    return key;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Key key_of_leaf(Index leaf) const {
    const Origin origin = origins(leaf);
    if (!is_green(origin)) return key_of_node(leaf_to_node(leaf), origin.depth);
    Key key = key_of_node(leaf_to_node(leaf), origin.depth - D);
    for (int k = D; k-- > 0;) key.set_step(key.depth++, origin.place() >> k & 1);
    return key;
  }
};

/// Positions in the lists of MeshMetadata.
struct RootTag {
  Index region;
  Index block;
};

/// The roots' regions, blocks and facet classes, for kernels.
template <int D>
struct RootTags {
  Array<RootTag> cells;
  Array<Index> facet_classes;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index facet_class(const Origin& origin, int facet) const {
    const unsigned outer = origin.root_facet(facet);
    return outer == Origin::inner ? none : facet_classes(origin.root * (D + 1) + outer);
  }
};

}  // namespace coppice::detail
