#include <coppice/partition/graph/detail/contraction.hpp>

namespace coppice::detail {
namespace {

// The rows of this rank's clusters, with what all ranks have of them.
ClusterRows collect_rows(const Communicator& comm, Index total, const SliceNumbering& numbering,
                         const ClusterRows& rows) {
  const char* label = contraction_label;
  const Index first = numbering.first;
  const Index owned = numbering.owned;
  const Array<Index> offsets = rows.edges.offsets;
  const Index own_edges = read(offsets, owned);
  const Array<Address> homes = even_slice_addresses(total, comm.size(), numbering.others);
  const Routes routes = Routes::discover(comm, segments_of(ranks_of(homes)));
  const Ragged<ClusterEdge> arrived = routes.send(
      Ragged<ClusterEdge>{tabulate<Index>(
                              label, length(homes) + 1,
                              KOKKOS_LAMBDA(Index i) { return offsets(owned + i) - own_edges; }),
                          slice(rows.edges.entries, own_edges, length(rows.edges.entries))});
  const Array<Index> places = routes.send(indices_of(homes));
  const Array<Cluster> clusters =
      joined(label, slice(rows.clusters, 0, owned),
             routes.send(slice(rows.clusters, owned, numbering.count())));
  const Index count = length(clusters);
  const Ragged<ClusterEdge> edges{
      tabulate<Index>(
          label, count + 1,
          KOKKOS_LAMBDA(Index i) {
            return i <= owned ? offsets(i) : own_edges + arrived.offsets(i - owned);
          }),
      joined(label, slice(rows.edges.entries, 0, own_edges), arrived.entries)};
  const auto targets = tabulate<Index>(
      label, count, KOKKOS_LAMBDA(Index i) { return i < owned ? i : places(i - owned); });
  return sum_rows(
      ClusterGraph{count, count, 0, clusters, edges}, targets, owned,
      KOKKOS_LAMBDA(Index i) { return clusters(i); },
      KOKKOS_LAMBDA(Index i) { return first + targets(i); },
      KOKKOS_LAMBDA(Index number) { return number; });
}

}  // namespace

Ragged<ClusterEdge> packed_edges(const Array<ClusterEdge>& edges, const Array<Index>& starts,
                                 const Array<Index>& counts) {
  const auto sizes = offsets_of(
      contraction_label, length(counts), KOKKOS_LAMBDA(Index row) { return counts(row); });
  Ragged<ClusterEdge> rows{sizes.first, allocate<ClusterEdge>(contraction_label, sizes.second)};
  for_each(
      contraction_label, length(counts), KOKKOS_LAMBDA(Index row) {
        for (Index k = 0, count = counts(row), to = rows.begin(row), from = starts(row); k < count;
             ++k)
          rows.entries(to + k) = edges(from + k);
      });
  return rows;
}

SliceNumbering SliceNumbering::of(const Communicator& comm, Index total,
                                  const Array<Index>& numbers) {
  const char* label = contraction_label;
  const Index first = even_slice_start(total, comm.rank(), comm.size());
  const Index end = even_slice_start(total, comm.rank() + 1, comm.size());
  if (end - first == total) return {first, total, {}};
  const Array<Index> foreign = gather(label, numbers,
                                      select(
                                          label, length(numbers), KOKKOS_LAMBDA(Index i) {
                                            return (numbers(i) < first || numbers(i) >= end) &&
                                                   (i == 0 || numbers(i) != numbers(i - 1));
                                          }));
  return {first, end - first, gather(label, foreign, distinct_in_order(label, foreign))};
}

Array<Index> SliceNumbering::locals(const Array<Index>& numbers) const {
  if (first == 0 && length(others) == 0) return numbers;
  const SliceNumbering numbering = *this;
  return tabulate<Index>(
      contraction_label, length(numbers),
      KOKKOS_LAMBDA(Index i) { return numbering.local(numbers(i)); });
}

ClusterLevel assemble_level(const Communicator& comm, Index total, const SliceNumbering& numbering,
                            const Array<Index>& of_finer, const ClusterRows& rows) {
  const Index owned = numbering.owned;
  const Fetch others(comm, owned, numbering.others);
  if (comm.size() == 1)
    return {
        {owned, owned, 0, rows.clusters, rows.edges}, Halo::empty(comm), total, of_finer, others};
  const ClusterRows own = collect_rows(comm, total, numbering, rows);
  const Array<ClusterEdge> edges = own.edges.entries;
  const SliceNumbering ends = SliceNumbering::of(
      comm, total,
      tabulate<Index>(
          contraction_label, length(edges), KOKKOS_LAMBDA(Index k) { return edges(k).to; }));
  for_each(
      contraction_label, length(edges),
      KOKKOS_LAMBDA(Index k) { edges(k).to = ends.local(edges(k).to); });
  return {{owned, ends.count(), numbering.first, own.clusters, own.edges},
          Halo::from_owners(comm, even_slice_addresses(total, comm.size(), ends.others), owned),
          total,
          of_finer,
          others};
}

}  // namespace coppice::detail
