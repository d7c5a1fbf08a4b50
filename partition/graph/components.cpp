#include <coppice/partition/graph/components.hpp>

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/core/reduce.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* components_label = "coppice::partition::components";

// Disjoint sets that threads join at once. Links lead to lower numbers.
struct Sets {
  Array<Index> links;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index leader(Index item) const {
    volatile Index* const link = links.data();
    for (Index next = link[item]; next != item; next = link[item]) {
      link[item] = link[next];
      item = next;
    }
    return item;
  }

  KOKKOS_INLINE_FUNCTION void join(Index a, Index b) const {
    while ((a = leader(a)) != (b = leader(b))) {
      const Index higher = max(a, b);
      if (Kokkos::atomic_compare_exchange(&links(higher), higher, min(a, b)) == higher) return;
    }
  }
};

// For each owned cell, the least position in its component. Each rank joins its own cells and
// ghosts. Then that position spreads to all the component's sets, a rank further with each
// exchange.
template <int D>
Array<GlobalIndex> first_positions(const Frontier<D>& frontier, const Positions& positions) {
  const Communicator& comm = frontier.halo.routes().comm;
  const PartGraph<D> graph = frontier.graph;
  const Index owned = length(graph.neighbours);
  const Index cells = length(graph.parts);
  const Sets sets{count_up_to(components_label, cells)};
  for_each(
      components_label, owned, KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) {
          const Index other = graph.neighbours(cell)[k];
          if (other > cell && graph.parts(other) == graph.parts(cell)) sets.join(cell, other);
        }
      });
  const auto leaders = tabulate<Index>(
      components_label, cells, KOKKOS_LAMBDA(Index cell) { return sets.leader(cell); });
  const auto names = tabulate<GlobalIndex>(
      components_label, cells,
      KOKKOS_LAMBDA(Index cell) { return cell < owned ? positions(cell) : INT64_MAX; });
  const Array<Index> telling = gather(components_label, leaders, frontier.halo.sources());
  const Array<Index> hearing = gather(components_label, leaders, frontier.halo.targets());
  for (bool has_fallen = true; has_fallen;) {
    const Array<GlobalIndex> heard =
        frontier.halo.routes().send(gather(components_label, names, telling));
    const auto lower = KOKKOS_LAMBDA(Index i) {
      const bool is_lower = heard(i) < names(hearing(i));
      lower_to(names(hearing(i)), heard(i));
      return is_lower;
    };
    has_fallen = comm.any(maximum<int>(components_label, length(heard), lower) > 0);
  }
  return gather(components_label, names, slice(leaders, 0, owned));
}

}  // namespace

template <int D>
GlobalIndex count_components(const Frontier<D>& frontier, const Positions& positions) {
  const Array<GlobalIndex> firsts = first_positions(frontier, positions);
  return frontier.halo.routes().comm.sum(integer_sum<GlobalIndex>(
      components_label, length(firsts),
      KOKKOS_LAMBDA(Index cell) { return firsts(cell) == positions(cell); }));
}

template <int D>
Components number_components(const Frontier<D>& frontier, const Positions& positions) {
  const Array<GlobalIndex> firsts = first_positions(frontier, positions);
  const Array<Index> leading = select(
      components_label, length(firsts),
      KOKKOS_LAMBDA(Index cell) { return firsts(cell) == positions(cell); });
  std::vector<GlobalIndex> all =
      frontier.halo.routes().comm.all_gather(to_host(gather(components_label, firsts, leading)));
  std::sort(all.begin(), all.end());
  const Array<GlobalIndex> sorted = to_device(components_label, all);
  return {tabulate<int>(
              components_label, length(firsts),
              KOKKOS_LAMBDA(Index cell) {
                return partition_point(0, length(sorted),
                                       [&](Index k) { return sorted(k) < firsts(cell); });
              }),
          length(sorted)};
}

template GlobalIndex count_components(const Frontier<2>&, const Positions&);
template GlobalIndex count_components(const Frontier<3>&, const Positions&);
template Components number_components(const Frontier<2>&, const Positions&);
template Components number_components(const Frontier<3>&, const Positions&);

}  // namespace coppice::detail
