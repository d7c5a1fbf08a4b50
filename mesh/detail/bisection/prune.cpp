#include <coppice/mesh/detail/prune.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/bisection/longest_edge.hpp>
#include <coppice/mesh/detail/bisection/newest_vertex.hpp>

namespace coppice::detail {
namespace {

using Bytes = Array<std::uint8_t>;

// A node exists exactly if the vertex that split its parent does.
template <int D>
KOKKOS_INLINE_FUNCTION bool survives(const Trees<D>& trees, Index node, const Bytes& needed) {
  return trees.is_root(node) || needed(trees.above(node).midpoint) != 0;
}

// Flags the newest vertex of each ancestor, and the leaf's corners that are older. Those spare the
// closure most of its work.
template <int D, class Rule>
void flag_ancestors(const Trees<D>& trees, const Array<Index>& leaves,
                    const Array<Cutback>& cutbacks, const Bytes& needed) {
  for_each(
      "coppice::mesh::flag_ancestors", length(leaves), KOKKOS_LAMBDA(Index i) {
        const Index leaf = leaves(i);
        Simplex<D> corners = trees.corners(leaf);
        int levels = length(cutbacks) > 0 ? cutbacks(i).levels : 0;
        // The first vertex is always needed, and stands for the corners that are not.
        if (std::is_same_v<Rule, NewestVertex<D>> && levels <= 1) {
          corners[D] &= levels - 1;
        } else if (levels > 0) {
          prefetch(trees.branches.data() +
                   trees.branch_above(trees.leaf_to_node(ahead(leaves, i))));
          Index node = trees.leaf_to_node(leaf);
          for (; levels > 0 && !trees.is_root(node); --levels, node = trees.above(node).node) {
            const Index midpoint = trees.above(node).midpoint;
            for (int k = 0; k <= D; ++k) corners[k] &= -static_cast<Index>(corners[k] != midpoint);
          }
          if (!trees.is_root(node)) needed(trees.above(node).midpoint) = 1;
        }
        for (int k = 0; k <= D; ++k) needed(corners[k]) = 1;
      });
}

// A needed vertex needs every node that it splits, and so those nodes' newest vertices.
template <int D, class Rule>
void keep_cells(const Trees<D>& trees, const Array<Index>& leaves, const Array<Cutback>& cutbacks,
                const Bytes& needed) {
  const char* label = "coppice::mesh::needed_vertices";
  flag_ancestors<D, Rule>(trees, leaves, cutbacks, needed);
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
}

template <int D>
Array<Fate> fates_of(const Trees<D>& trees, const Array<Index>& leaves, const Bytes& needed) {
  return tabulate<Fate>(
      "coppice::mesh::fates", length(leaves), KOKKOS_LAMBDA(Index i) {
        Index node = trees.leaf_to_node(leaves(i));
        std::uint8_t levels = 0;
        for (; !survives(trees, node, needed); ++levels) node = trees.above(node).node;
        return Fate{levels == 0 ? none : node, {levels, 0}};
      });
}

// The cells of nodes, by repeating the splits from the root down. A host's thread takes nodes in
// depth-first order, and starts from the deepest ancestor that one shares with the last.
template <int D, class Rule>
class Lineage {
 public:
  KOKKOS_INLINE_FUNCTION const Cell<D>& cell_of(const Trees<D>& trees, Index node, int depth) {
    int d = depth;
    for (; d > known_ || nodes_[d] != node; --d) {
      nodes_[d] = node;
      if (d == 0) {
        cells_[0] = trees.roots(node);
        break;
      }
      node = trees.above(node).node;
    }
    for (; d < depth; ++d) {
      const Cell<D>& parent = cells_[d % room];
      Cell<D>& child = cells_[(d + 1) % room];
      Rule(trees.vertices, parent.corners, parent.origin, trees.above(nodes_[d + 1]).midpoint)
          .make_child(trees.side(nodes_[d + 1]), child.corners, child.origin);
    }
    if (on_host) known_ = depth;
    return cells_[depth % room];
  }

 private:
  static constexpr unsigned room = on_host ? max_depth + 2 : 2;

  int known_ = -1;
  Index nodes_[max_depth + 1];
  Cell<D> cells_[room];
};

template <int D, class Rule>
void cut_back(const Trees<D>& trees, const Bytes& needed, const Array<Index>& new_vertex,
              Pruned<D>& result) {
  const char* label = "coppice::mesh::prune";
  const Array<Index> old_branch = select(
      label, length(trees.branches),
      KOKKOS_LAMBDA(Index branch) { return needed(trees.branches(branch).midpoint) != 0; });
  const Array<Index> new_branch = invert(label, old_branch, length(trees.branches));
  const auto new_node = KOKKOS_LAMBDA(Index node) {
    if (trees.is_root(node)) return node;
    const Index branch = new_branch(trees.branch_above(node));
    return branch == none ? none : trees.child(branch, trees.side(node));
  };
  result.trees.branches = tabulate<Branch>(
      "coppice::mesh::branches", length(old_branch), KOKKOS_LAMBDA(Index i) {
        const Branch branch = trees.branches(old_branch(i));
        return Branch{new_node(branch.node), new_vertex(branch.midpoint)};
      });

  // An old leaf gives a new one if it is the first below a survivor.
  const Array<Index> old_leaf = result.leaf_to_old_leaf = select(
      label, trees.leaf_count(), KOKKOS_LAMBDA(Index leaf) {
        Index node = trees.leaf_to_node(leaf);
        while (new_node(node) == none && trees.side(node) == 0) node = trees.above(node).node;
        return new_node(node) != none;
      });
  const Index count = length(old_leaf);
  const auto corners = result.trees.corners = allocate<Simplex<D>>("coppice::mesh::corners", count);
  const auto origins = result.trees.origins = allocate<Origin>("coppice::mesh::origins", count);
  const auto nodes = result.trees.leaf_to_node =
      allocate<Index>("coppice::mesh::leaf_to_node", count);
  constexpr Index grain = on_host ? 4096 : 1;
  for_each(
      "coppice::mesh::merge_leaves", (count + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        Lineage<D, Rule> lineage;
        for (Index leaf = task * grain, end = min(count, leaf + grain); leaf < end; ++leaf) {
          const Index old = old_leaf(leaf);
          Cell<D> cell{trees.corners(old), trees.origins(old)};
          Index node = trees.leaf_to_node(old);
          int depth = cell.origin.depth;
          for (; new_node(node) == none; --depth) node = trees.above(node).node;
          if (depth < cell.origin.depth) cell = lineage.cell_of(trees, node, depth);
          for (int k = 0; k <= D; ++k) corners(leaf)[k] = new_vertex(cell.corners[k]);
          origins(leaf) = cell.origin;
          nodes(leaf) = new_node(node);
        }
      });
}

}  // namespace

template <int D>
PruningSteps<D> PruningSteps<D>::newest_vertex() {
  return {keep_cells<D, NewestVertex<D>>, fates_of<D>, cut_back<D, NewestVertex<D>>};
}

template <int D>
PruningSteps<D> PruningSteps<D>::longest_edge() {
  return {keep_cells<D, LongestEdge<D>>, fates_of<D>, cut_back<D, LongestEdge<D>>};
}

template PruningSteps<2> PruningSteps<2>::newest_vertex();
template PruningSteps<3> PruningSteps<3>::newest_vertex();
template PruningSteps<2> PruningSteps<2>::longest_edge();
template PruningSteps<3> PruningSteps<3>::longest_edge();

}  // namespace coppice::detail
