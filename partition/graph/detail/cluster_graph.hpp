// The dual graph of the cells, and the graphs of ever larger clusters of them.
#pragma once

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/comm/slices.hpp>
#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

/// The height of a vertex that starts with a root, or that is no subtree.
constexpr int root_height = 255;

/// A graph has `owned` vertices on this rank, and ghosts after them. A vertex has a weight, a name
/// that does not depend on the ranks, and edges that weigh as many facets as they stand for. Two
/// vertices may have several edges.
template <int D>
struct DualGraph {
  Index owned;
  Index count;
  Array<Simplex<D>> neighbours;
  WeightSums weights;
  Positions positions;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex weight(Index v) const { return weights.of(v); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex name(Index v) const { return positions(v); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index edges_before(Index v) const { return v * (D + 1); }

  /// Calls visit(neighbour, facets). It may also be called with `v` itself, and no facets.
  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_edges(Index v, const Visit& visit) const {
    for (int k = 0; k <= D; ++k) {
      const Index other = neighbours(v)[k];
      visit(other == none ? v : other, static_cast<int>(other != none));
    }
  }
};

struct ClusterEdge {
  Index to;
  int facets;
};

struct Cluster {
  GlobalIndex weight;
  int part;    ///< That of the cell that leads it.
  int height;  ///< Of the tallest subtree that starts in it, above that subtree's first leaf.
};

/// Its vertices are numbered in the depth-first order, and divided evenly among the ranks.
struct ClusterGraph {
  Index owned;
  Index count;
  Index first;
  Array<Cluster> clusters;
  Ragged<ClusterEdge> edges;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex weight(Index v) const {
    return clusters(v).weight;
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex name(Index v) const { return first + v; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index edges_before(Index v) const {
    return edges.offsets(v);
  }

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_edges(Index v, const Visit& visit) const {
    for (Index k = edges.begin(v), end = edges.end(v); k < end; ++k)
      visit(edges.entries(k).to, edges.entries(k).facets);
  }
};

/// A graph of clusters, and how it comes from a finer one.
struct ClusterLevel {
  ClusterGraph graph;
  Halo halo;
  Index total;  ///< The vertices of all ranks.

  /// For each vertex of the finer graph, ghosts included, its cluster: an owned one, or after those
  /// one of the clusters that `others` fetches.
  Array<Index> of_finer;
  Fetch others;
  bool has_subtrees = false;  ///< Or else its clusters are aggregates.

  /// The finer graph's values, ghosts included, from those of the owned clusters. Collective.
  template <class T>
  [[nodiscard]] Array<T> prolong(const Array<T>& values) const {
    const char* label = "coppice::partition::prolong";
    const Array<T> own = slice(values, 0, graph.owned);
    return gather(label, joined(label, own, others.from(own)), of_finer);
  }
};

/// The weight of each of so many parts. Collective.
template <class Graph>
std::vector<GlobalIndex> loads_of(const Communicator& comm, const Graph& graph,
                                  const Array<int>& parts, int count) {
  return group_sums<1>(
      "coppice::partition::loads", comm, graph.owned, count,
      KOKKOS_LAMBDA(Index v) { return parts(v); },
      KOKKOS_LAMBDA(Index v, Index) { return Tuple<GlobalIndex, 1>{{graph.weight(v)}}; });
}

/// Collective.
template <int D>
DualGraph<D> dual_graph_of(Task<D>& task);

/// Levels of clusters, from the finest to the last that has at least so many vertices. A cluster is
/// a subtree as long as those shrink the graph, and from then on an aggregate of neighbours. The
/// levels do not depend on the ranks. Collective.
template <int D>
std::vector<ClusterLevel> cluster_levels(Task<D>& task, const Array<int>& parts,
                                         GlobalIndex fewest);

/// The same with aggregates alone, of a graph that may lack some of the mesh's edges. `cells` has
/// each owned cell as a cluster. Collective.
template <int D>
std::vector<ClusterLevel> aggregate_levels(Task<D>& task, const DualGraph<D>& graph,
                                           const Array<Cluster>& cells, GlobalIndex fewest);

/// The graph of the coarse mesh, whose vertices and edges all weigh 1, and its levels of
/// aggregates. Collective.
template <int D>
std::vector<ClusterLevel> root_levels(const LeafMesh<D>& mesh, GlobalIndex fewest);

}  // namespace coppice::detail
