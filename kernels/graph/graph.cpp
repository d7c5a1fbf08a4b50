#include <coppice/kernels/graph/graph.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/graph/colouring.hpp>
#include <coppice/kernels/graph/pattern_checks.hpp>

namespace coppice {
namespace {

constexpr const char* graph_label = "coppice::kernels::graph";

detail::Pattern pattern_of(const Graph& graph) {
  return detail::Pattern::packed(graph.offsets(), graph.neighbours());
}

// A row's loop ends on a branch that a CPU mispredicts. So every vertex first looks at a fixed
// number of neighbours, and only the few that beat those look at all.
template <class IsCandidate>
Array<Index> local_maxima(const detail::Pattern& rows, const Array<std::uint64_t>& priorities,
                          const IsCandidate& is_candidate) {
  constexpr Index first_look = detail::on_host ? 5 : 0;
  return detail::select_by_words(
      "coppice::kernels::independent_set", rows.size(), KOKKOS_LAMBDA(Index first, int count) {
        const auto beats = [&](Index e, std::uint64_t priority) {
          const Index other = rows.columns(e);
          return static_cast<int>(is_candidate(other)) &
                 static_cast<int>(priorities(other) > priority);
        };
        std::uint64_t word = 0;
        for (int i = 0; i < count; ++i) {
          const Index v = first + i;
          const Index begin = rows.begin(v);
          detail::prefetch(rows.columns.data() + begin + 512);
          detail::prefetch(priorities.data() + v + 1024);
          int beaten = 0;
          if (rows.end(v) - begin >= first_look) {
            for (Index k = 0; k < first_look; ++k)
              beaten += beats(rows.end(v) - 1 - k, priorities(v));
          }
          word |= static_cast<std::uint64_t>(static_cast<int>(is_candidate(v)) &
                                             static_cast<int>(beaten == 0))
                  << i;
        }
        for (std::uint64_t rest = word; rest != 0; rest &= rest - 1) {
          const int i = detail::lowest_bit(rest);
          const Index v = first + i;
          int beaten = 0;
          for (Index e = rows.begin(v); e < rows.end(v); ++e) {
            const Index other = rows.columns(e);
            beaten |= static_cast<int>(other != v) & static_cast<int>(is_candidate(other)) &
                      static_cast<int>(priorities(other) >= priorities(v));
          }
          word ^= static_cast<std::uint64_t>(beaten) << i;
        }
        return word;
      });
}

void check_count(const Graph& graph, std::string_view things, Index given) {
  detail::check_length(things, given, graph.vertex_count(), "vertices, ghosts included");
}

}  // namespace

Graph::Graph(Array<Index> offsets, Array<Index> neighbours, Halo halo)
    : offsets_(std::move(offsets)), neighbours_(std::move(neighbours)), halo_(std::move(halo)) {
  detail::check_rows(offsets_, neighbours_, halo_);
  if (detail::has_symmetric_pattern(pattern_of(*this), halo_)) return;
  throw Error(
      "the graph has an edge that only one of its ends lists; list each at both ends, or take the "
      "graph_of a matrix");
}

Graph Graph::from_global_numbers(const Communicator& comm, const Array<Index>& offsets,
                                 const Array<GlobalIndex>& neighbours) {
  const LocalIndices local = local_indices(comm, std::max(length(offsets) - 1, 0), neighbours);
  return {offsets, local.indices, local.halo};
}

Array<std::uint64_t> random_priorities(const Graph& graph, std::uint64_t seed) {
  return detail::hashed_numbers(graph.halo(), graph.owned_vertices(), seed);
}

Array<Index> independent_set(const Graph& graph, const Array<std::uint64_t>& priorities) {
  graph.comm().together([&] { check_count(graph, "priorities", length(priorities)); });
  return local_maxima(
      pattern_of(graph), priorities, KOKKOS_LAMBDA(Index) { return true; });
}

Array<Index> independent_set(const Graph& graph, const Array<std::uint64_t>& priorities,
                             const Array<std::uint8_t>& is_candidate) {
  graph.comm().together([&] {
    check_count(graph, "priorities", length(priorities));
    check_count(graph, "flags", length(is_candidate));
  });
  return local_maxima(
      pattern_of(graph), priorities, KOKKOS_LAMBDA(Index v) { return is_candidate(v) != 0; });
}

Array<int> colour(const Graph& graph, const Array<std::uint64_t>& priorities) {
  graph.comm().together([&] { check_count(graph, "priorities", length(priorities)); });
  return detail::colour_rows(pattern_of(graph), graph.halo(), priorities,
                             filled<std::uint8_t>(graph_label, graph.owned_vertices(), 0));
}

Array<Index> maximal_independent_set(const Graph& graph, const Array<std::uint64_t>& priorities) {
  const Array<int> colours = colour(graph, priorities);
  return detail::select(
      graph_label, graph.owned_vertices(), KOKKOS_LAMBDA(Index v) { return colours(v) == 0; });
}

}  // namespace coppice
