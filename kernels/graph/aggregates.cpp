#include <coppice/kernels/graph/aggregates.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/scan.hpp>

namespace coppice::detail {
namespace {

constexpr const char* aggregate_label = "coppice::kernels::aggregate";

// A vertex that is undecided has its priority, which lies between these.
constexpr std::uint64_t outside_set = 0;
constexpr std::uint64_t inside_set = ~std::uint64_t{0};

KOKKOS_FORCEINLINE_FUNCTION bool is_undecided(std::uint64_t state) {
  return state != outside_set && state != inside_set;
}

KOKKOS_FORCEINLINE_FUNCTION std::uint64_t greatest_around(const Pattern& graph, Index v,
                                                          const Array<std::uint64_t>& values) {
  std::uint64_t greatest = values(v);
  for (Index e = graph.begin(v), end = graph.end(v); e < end; ++e)
    greatest = max(greatest, values(graph.columns(e)));
  return greatest;
}

// Jones and Plassmann's rounds at distance 2, in the graph that the members span. Returns the
// states of all vertices.
Array<std::uint64_t> distance_two_set(const Pattern& graph, const Halo& halo,
                                      const Array<std::uint64_t>& keys,
                                      const Array<Index>& members) {
  const Index count = graph.size() + length(halo.targets());
  auto states = filled(aggregate_label, count, outside_set);
  const auto nearby = filled(aggregate_label, count, outside_set);
  for_each(
      aggregate_label, length(members), KOKKOS_LAMBDA(Index i) {
        states(members(i)) = min(max(mix(keys(members(i))), outside_set + 1), inside_set - 1);
      });
  Array<Index> undecided = members;
  Array<Index> relaying = members;
  while (halo.routes().comm.any(length(undecided) > 0)) {
    halo.update(states);
    relaying = filter(
        aggregate_label, relaying, KOKKOS_LAMBDA(Index v) {
          return is_undecided(nearby(v) = greatest_around(graph, v, states));
        });
    halo.update(nearby);
    undecided = filter(
        aggregate_label, undecided, KOKKOS_LAMBDA(Index v) {
          const std::uint64_t greatest = greatest_around(graph, v, nearby);
          if (greatest != inside_set && greatest != states(v)) return true;
          states(v) = greatest == inside_set ? outside_set : inside_set;
          return false;
        });
  }
  return states;
}

// Each member that has no root takes that across its heaviest edge, of those that are `offered`.
// Returns the members that still have none.
Array<Index> join_neighbours(const Pattern& graph, const Array<double>& weights,
                             const Array<GlobalIndex>& offered, const Array<Index>& members,
                             const Array<GlobalIndex>& roots) {
  return filter(
      aggregate_label, members, KOKKOS_LAMBDA(Index v) {
        GlobalIndex root = offered(v);
        double heaviest = root == none ? -1 : HUGE_VAL;
        for (Index e = graph.begin(v); e < graph.end(v); ++e) {
          if (offered(graph.columns(e)) == none || !(weights(e) > heaviest)) continue;
          heaviest = weights(e);
          root = offered(graph.columns(e));
        }
        return (roots(v) = root) == none;
      });
}

}  // namespace

Array<GlobalIndex> aggregate_roots(const Pattern& graph, const Array<double>& weights,
                                   const Halo& halo, const Array<std::uint64_t>& keys) {
  const Index owned = graph.size();
  const Index count = owned + length(halo.targets());
  const GlobalIndex first = halo.routes().comm.sum_before(owned);
  const auto roots = filled<GlobalIndex>(aggregate_label, count, none);
  Array<Index> left = select(
      aggregate_label, owned, KOKKOS_LAMBDA(Index v) { return graph.end(v) > graph.begin(v); });
  for (const int least_thirds : {0, 2}) {
    const Array<std::uint64_t> states = distance_two_set(graph, halo, keys, left);
    const auto chosen = tabulate<GlobalIndex>(
        aggregate_label, count, KOKKOS_LAMBDA(Index v)->GlobalIndex {
          if (v >= owned || states(v) != inside_set) return none;
          int free = 0;
          for (Index e = graph.begin(v); e < graph.end(v); ++e)
            free += static_cast<int>(roots(graph.columns(e)) == none);
          return 3 * free >= least_thirds * (graph.end(v) - graph.begin(v)) ? first + v : none;
        });
    halo.update(chosen);
    left = join_neighbours(graph, weights, chosen, left, roots);
    halo.update(roots);
  }
  join_neighbours(graph, weights, extended(aggregate_label, roots, count), left, roots);
  return slice(roots, 0, owned);
}

}  // namespace coppice::detail
