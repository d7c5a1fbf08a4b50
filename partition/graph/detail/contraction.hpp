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

/// Sums a row's edges that have the same end, unless a hash confuses two ends. It has no branch,
/// since none could be predicted. The row has room for all that are added.
class EdgeSums {
 public:
  KOKKOS_FORCEINLINE_FUNCTION EdgeSums(ClusterEdge* row, Index own) : row_(row), own_(own) {}

  KOKKOS_FORCEINLINE_FUNCTION void add(Index to, int facets) {
    std::uint8_t& last = lasts_[static_cast<std::uint32_t>(to) * 0x9e3779b1U >> 25U];
    row_[count_] = {to, 0};
    const Index k = row_[last].to == to ? last : count_;
    row_[k].facets += facets;
    const bool is_new = (k == count_) & (to != own_);
    last = is_new ? static_cast<std::uint8_t>(k) : last;
    count_ += static_cast<Index>(is_new);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Index count() const { return count_; }

 private:
  ClusterEdge* row_;
  Index own_;
  Index count_ = 0;
  std::uint8_t lasts_[128] = {};  // By hash, where such an end was entered.
};

/// Closes the gaps after rows that start at `starts`, and have so many entries.
Ragged<ClusterEdge> packed_edges(const Array<ClusterEdge>& edges, const Array<Index>& starts,
                                 const Array<Index>& counts);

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
  const auto rooms = offsets_of(
      label, length(stretches.entries), KOKKOS_LAMBDA(Index k) {
        const Index stretch = stretches.entries(k);
        return graph.edges_before(starts(stretch + 1)) - graph.edges_before(starts(stretch));
      });
  const Array<Index> row_starts = gather(label, rooms.first, stretches.offsets);
  const auto edges = allocate<ClusterEdge>(label, rooms.second);
  const auto counts = allocate<Index>(label, row_count);
  const bool are_large = owned / 16 > row_count;  // Then nearly all edges are inner ones.
  const auto clusters = tabulate<Cluster>(
      label, row_count, KOKKOS_LAMBDA(Index row) {
        Cluster sum{0, max_parts, 0};
        const Index begin = stretches.begin(row);
        const Index own =
            begin < stretches.end(row) ? number_of(starts(stretches.entries(begin))) : none;
        EdgeSums sums(edges.data() + row_starts(row), own);
        for (Index k = begin, end = stretches.end(row); k < end; ++k) {
          const Index stretch = stretches.entries(k);
          for (Index v = starts(stretch), stop = starts(stretch + 1); v < stop; ++v) {
            const Cluster one = cluster_of(v);
            sum = {sum.weight + one.weight, min(sum.part, one.part), max(sum.height, one.height)};
            graph.for_edges(v, [&](Index u, int facets) {
              if (const Index to = end_of(u); !(are_large & (to == own))) sums.add(to, facets);
            });
          }
        }
        counts(row) = sums.count();
        return sum;
      });
  return {clusters, packed_edges(edges, row_starts, counts)};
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
