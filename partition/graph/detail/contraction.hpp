// The graph whose vertices are clusters of another graph's.
#pragma once

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/partition/graph/detail/cluster_graph.hpp>

namespace coppice::detail {

constexpr const char* contraction_label = "coppice::partition::contract";

/// Local indices for global numbers: this rank's even slice, and after it others in ascending
/// order.
struct SliceNumbering {
  Index first;
  Index owned;
  Array<Index> others;

  /// For these numbers, out of `total`.
  static SliceNumbering of(const Communicator& comm, Index total, const Array<Index>& numbers);

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index count() const { return owned + length(others); }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index local(Index number) const {
    if (number >= first && number - first < owned) return number - first;
    return owned + partition_point(0, length(others), [&](Index i) { return others(i) < number; });
  }

  [[nodiscard]] Array<Index> locals(const Array<Index>& numbers) const;
};

/// The sums over each cluster's vertices on this rank, with the lowest of their parts. Edges end at
/// global numbers.
struct ClusterRows {
  Array<Cluster> clusters;
  Ragged<ClusterEdge> edges;
};

/// Sums the edges that have the same end, as far as a thread's short list goes.
class EdgeSums {
 public:
  KOKKOS_FORCEINLINE_FUNCTION void add(Index to, int facets, Emitter<ClusterEdge>& emit) {
    if (count_ == room) flush(emit);
    int k = 0;
    while (k < count_ && edges_[k].to != to) ++k;
    if (k == count_) edges_[count_++] = {to, 0};
    edges_[k].facets += facets;
  }

  KOKKOS_FORCEINLINE_FUNCTION void flush(Emitter<ClusterEdge>& emit) {
    for (int k = 0; k < count_; ++k) emit(edges_[k]);
    count_ = 0;
  }

 private:
  static constexpr int room = 24;
  ClusterEdge edges_[room];
  int count_ = 0;
};

/// Owned vertex v goes into row rows(v), and is cluster_of(v) by itself. An edge to u then ends at
/// end_of(u), and is left out if that is the row's own number, number_of(v).
template <class Graph, class ClusterOf, class NumberOf, class EndOf>
ClusterRows sum_rows(const Graph& graph, const Array<Index>& rows, Index row_count,
                     const ClusterOf& cluster_of, const NumberOf& number_of, const EndOf& end_of) {
  const char* label = contraction_label;
  const Index owned = graph.owned;
  const Array<Index> starts = select(
      label, owned + 1,
      KOKKOS_LAMBDA(Index v) { return v == 0 || v == owned || rows(v) != rows(v - 1); });
  const Ragged<Index> stretches =
      positions_by_key(label, gather(label, rows, slice(starts, 0, length(starts) - 1)), row_count);
  const auto clusters = tabulate<Cluster>(
      label, row_count, KOKKOS_LAMBDA(Index row) {
        Cluster sum{0, max_parts, 0};
        for (Index k = stretches.begin(row); k < stretches.end(row); ++k) {
          for (Index v = starts(stretches.entries(k)); v < starts(stretches.entries(k) + 1); ++v) {
            const Cluster one = cluster_of(v);
            sum = {sum.weight + one.weight, min(sum.part, one.part), max(sum.height, one.height)};
          }
        }
        return sum;
      });
  return {clusters, build_rows<ClusterEdge>(
                        label, row_count, KOKKOS_LAMBDA(Index row, Emitter<ClusterEdge> & emit) {
                          EdgeSums sums;
                          for (Index k = stretches.begin(row); k < stretches.end(row); ++k) {
                            const Index stretch = stretches.entries(k);
                            const Index own = number_of(starts(stretch));
                            for (Index v = starts(stretch); v < starts(stretch + 1); ++v) {
                              graph.for_edges(v, [&](Index u, int facets) {
                                if (const Index end = end_of(u); end != own)
                                  sums.add(end, facets, emit);
                              });
                            }
                          }
                          sums.flush(emit);
                        })};
}

/// Sends the rows of other ranks' clusters to those, and finds the ghosts. Collective.
ClusterLevel assemble_level(const Communicator& comm, Index total, const SliceNumbering& numbering,
                            const Array<Index>& of_finer, const ClusterRows& rows);

/// `numbers` has the cluster, out of `total`, of each vertex and ghost. Collective.
template <class Graph, class ClusterOf>
ClusterLevel contract(const Communicator& comm, const Graph& graph, const ClusterOf& cluster_of,
                      const Array<Index>& numbers, Index total) {
  const SliceNumbering numbering = SliceNumbering::of(comm, total, numbers);
  const Array<Index> rows = numbering.locals(numbers);
  const auto number_of = KOKKOS_LAMBDA(Index v) {
    return numbers(v);
  };
  return assemble_level(comm, total, numbering, rows,
                        sum_rows(graph, rows, numbering.count(), cluster_of, number_of, number_of));
}

}  // namespace coppice::detail
