#include <coppice/mesh/detail/prune.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/detail/newest_vertex.hpp>
#include <coppice/mesh/detail/ownership.hpp>

namespace coppice::detail {
namespace {

// Conforming trees are fixed by their vertices: a node exists exactly if its newest vertex does.
template <int D>
KOKKOS_INLINE_FUNCTION bool survives(const Trees<D>& trees, Index node,
                                     const Array<std::uint8_t>& needed) {
  return trees.is_root(node) || needed(trees.above(node).midpoint) != 0;
}

// A needed vertex needs every node that it splits, and so those nodes' newest vertices.
template <int D>
Array<std::uint8_t> needed_vertices(const Trees<D>& trees, const Array<Index>& kept_leaves) {
  const char* label = "coppice::mesh::needed_vertices";
  Array<std::uint8_t> needed = flag_corners(trees, kept_leaves);
  const Array<Branch> doubtful = filter(
      label, trees.branches,
      KOKKOS_LAMBDA(const Branch& branch) { return !survives(trees, branch.node, needed); });
  const auto rescue_ancestors = KOKKOS_LAMBDA(Index i) {
    Index rescued = 0;
    if (needed(doubtful(i).midpoint) == 0) return rescued;
    for (Index node = doubtful(i).node; !survives(trees, node, needed);
         node = trees.above(node).node, ++rescued) {
      needed(trees.above(node).midpoint) = 1;
    }
    return rescued;
  };
  while (maximum<Index>(label, length(doubtful), rescue_ancestors) > 0) {
  }
  return needed;
}

// Repeats the splits from the root down.
template <int D>
KOKKOS_INLINE_FUNCTION Cell<D> cell_of(const Trees<D>& trees, Index node) {
  Index path[max_depth];
  int depth = 0;
  for (; !trees.is_root(node); node = trees.above(node).node) path[depth++] = node;
  Cell<D> cell = trees.roots(node);
  while (depth-- > 0) {
    const Cell<D> parent = cell;
    NewestVertex<D>::make_child(parent.corners, parent.origin, trees.side(path[depth]),
                                trees.above(path[depth]).midpoint, cell.corners, cell.origin);
  }
  return cell;
}

template <int D>
Array<Vertex<D>> kept_vertices(const Trees<D>& trees, const Array<Index>& old_vertex,
                               const Array<Index>& new_vertex) {
  return tabulate<Vertex<D>>(
      "coppice::mesh::vertices", length(old_vertex), KOKKOS_LAMBDA(Index i) {
        Vertex<D> vertex = trees.vertices(old_vertex(i));
        if (vertex.generation > 0) {
          vertex.parents = {{new_vertex(vertex.parents[0]), new_vertex(vertex.parents[1])}};
        }
        return vertex;
      });
}

}  // namespace

template <int D>
Pruned<D> prune(const Trees<D>& trees, const Array<Index>& kept_leaves) {
  const char* label = "coppice::mesh::prune";
  const Array<std::uint8_t> needed = needed_vertices(trees, kept_leaves);
  const Array<Index> old_vertex = select(
      label, length(trees.vertices),
      KOKKOS_LAMBDA(Index v) { return needed(v) != 0 || trees.vertices(v).generation == 0; });
  const Array<Index> old_branch = select(
      label, length(trees.branches),
      KOKKOS_LAMBDA(Index branch) { return needed(trees.branches(branch).midpoint) != 0; });
  const Array<Index> new_vertex = invert(label, old_vertex, length(trees.vertices));
  const Array<Index> new_branch = invert(label, old_branch, length(trees.branches));
  const auto new_node = KOKKOS_LAMBDA(Index node) {
    if (trees.is_root(node)) return node;
    const Index branch = new_branch(trees.branch_above(node));
    return branch == none ? none : trees.child(branch, trees.side(node));
  };

  // The highest node of which an old leaf is the first, but no higher than a survivor.
  const auto heir = KOKKOS_LAMBDA(Index leaf) {
    Index node = trees.leaf_to_node(leaf);
    while (new_node(node) == none && trees.side(node) == 0) node = trees.above(node).node;
    return node;
  };
  const Array<Index> old_leaf = select(
      label, trees.leaf_count(),
      KOKKOS_LAMBDA(Index leaf) { return new_node(heir(leaf)) != none; });

  const auto corners = allocate<Simplex<D>>("coppice::mesh::corners", length(old_leaf));
  const auto origins = allocate<Origin>("coppice::mesh::origins", length(old_leaf));
  const auto leaf_to_node = tabulate<Index>(
      "coppice::mesh::leaf_to_node", length(old_leaf), KOKKOS_LAMBDA(Index leaf) {
        const Index old = old_leaf(leaf);
        const Index node = heir(old);
        const Cell<D> cell = node == trees.leaf_to_node(old)
                                 ? Cell<D>{trees.corners(old), trees.origins(old)}
                                 : cell_of(trees, node);
        for (int k = 0; k <= D; ++k) corners(leaf)[k] = new_vertex(cell.corners[k]);
        origins(leaf) = cell.origin;
        return new_node(node);
      });
  const auto branches = tabulate<Branch>(
      "coppice::mesh::branches", length(old_branch), KOKKOS_LAMBDA(Index i) {
        const Branch branch = trees.branches(old_branch(i));
        return Branch{new_node(branch.node), new_vertex(branch.midpoint)};
      });
  return {{trees.roots, branches, kept_vertices(trees, old_vertex, new_vertex), leaf_to_node,
           corners, origins},
          old_leaf,
          old_vertex};
}

template Pruned<2> prune(const Trees<2>&, const Array<Index>&);
template Pruned<3> prune(const Trees<3>&, const Array<Index>&);

}  // namespace coppice::detail
