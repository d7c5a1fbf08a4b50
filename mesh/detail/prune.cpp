#include <coppice/mesh/detail/prune.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/detail/ownership.hpp>

namespace coppice::detail {
namespace {

// Conforming trees are fixed by their vertices: a node exists exactly if its newest vertex does.
template <int D>
KOKKOS_INLINE_FUNCTION bool survives(const Node<D>& node, const Array<std::uint8_t>& needed) {
  return node.parent == none || needed(node.vertices[D]) != 0;
}

// A needed vertex needs every node that it splits, and so those nodes' newest vertices.
template <int D>
Array<std::uint8_t> needed_vertices(const Trees<D>& trees, const Array<Index>& kept_leaves) {
  const char* label = "coppice::mesh::needed_vertices";
  Array<std::uint8_t> needed = flag_corners(trees, kept_leaves);
  const Array<Index> doubtful = select(
      label, length(trees.nodes), KOKKOS_LAMBDA(Index node) {
        return !trees.nodes(node).is_leaf() && !survives(trees.nodes(node), needed);
      });
  const auto rescue_ancestors = KOKKOS_LAMBDA(Index i) {
    Index node = doubtful(i);
    Index rescued = 0;
    if (!survives(trees.nodes(trees.nodes(node).child), needed)) return rescued;
    for (; !survives(trees.nodes(node), needed); node = trees.nodes(node).parent, ++rescued) {
      needed(trees.nodes(node).vertices[D]) = 1;
    }
    return rescued;
  };
  while (maximum<Index>(label, length(doubtful), rescue_ancestors) > 0) {
  }
  return needed;
}

}  // namespace

template <int D>
Pruned<D> prune(const Trees<D>& trees, const Array<Index>& kept_leaves) {
  const char* label = "coppice::mesh::prune";
  const Array<std::uint8_t> needed = needed_vertices(trees, kept_leaves);
  const Array<Index> old_vertex = select(
      label, length(trees.vertices),
      KOKKOS_LAMBDA(Index v) { return needed(v) != 0 || trees.vertices(v).generation == 0; });
  const Array<Index> old_node = select(
      label, length(trees.nodes),
      KOKKOS_LAMBDA(Index node) { return survives(trees.nodes(node), needed); });
  const Array<Index> new_vertex = invert(label, old_vertex, length(trees.vertices));
  const Array<Index> new_node = invert(label, old_node, length(trees.nodes));

  // The new leaf of which an old leaf is the first, or `none`.
  const auto heir = KOKKOS_LAMBDA(Index leaf) {
    Index node = trees.leaf_to_node(leaf);
    while (new_node(node) == none && !trees.is_second_child(node)) node = trees.nodes(node).parent;
    return new_node(node);
  };
  const Array<Index> old_leaf = select(
      label, length(trees.leaf_to_node), KOKKOS_LAMBDA(Index leaf) { return heir(leaf) != none; });

  Trees<D> result;
  result.leaf_to_node = tabulate<Index>(
      "coppice::mesh::leaf_to_node", length(old_leaf),
      KOKKOS_LAMBDA(Index leaf) { return heir(old_leaf(leaf)); });
  result.nodes = tabulate<Node<D>>(
      "coppice::mesh::nodes", length(old_node), KOKKOS_LAMBDA(Index i) {
        Node<D> node = trees.nodes(old_node(i));
        for (int k = 0; k <= D; ++k) node.vertices[k] = new_vertex(node.vertices[k]);
        if (node.parent != none) node.parent = new_node(node.parent);
        if (!node.is_leaf()) node.child = new_node(node.child);
        return node;
      });
  result.vertices = tabulate<Vertex<D>>(
      "coppice::mesh::vertices", length(old_vertex), KOKKOS_LAMBDA(Index i) {
        Vertex<D> vertex = trees.vertices(old_vertex(i));
        if (vertex.generation > 0) {
          vertex.parents = {{new_vertex(vertex.parents[0]), new_vertex(vertex.parents[1])}};
        }
        return vertex;
      });
  return {result, old_leaf, old_vertex};
}

template Pruned<2> prune(const Trees<2>&, const Array<Index>&);
template Pruned<3> prune(const Trees<3>&, const Array<Index>&);

}  // namespace coppice::detail
