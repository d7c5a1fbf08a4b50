// From the coarsest level down, every group is halved whenever the groups have enough vertices, and
// annealing then improves all boundaries.
//
// An edge whose ends are d groups apart costs d^(1/D). It is cut by any partition whose parts are
// shorter than d, and a cut grows as the D-th root of the number of parts. So that cost weighs the
// partitions into few and into many parts alike.
//
// All sums over edges and vertices are of integers, and so exact in any order.
#include <coppice/partition/graph/detail/arrangement.hpp>

#include <coppice/partition/graph/detail/annealing_schedule.hpp>

namespace coppice::detail {
namespace {

constexpr const char* arrangement_label = "coppice::partition::arrange";

constexpr int most_groups = 1 << 14;  // Every rank holds a few numbers for each.

// The vertices that a group must have on average. Single cells are halved down to the last.
constexpr int fewest_to_halve = 40;
constexpr int fewest_to_anneal = 8;

constexpr double group_slack = 0.1;
// In one annealing. A larger mesh has no more groups, and so needs no more visits.
constexpr double visits_per_cell = 0.5;
constexpr double most_visits = 400'000;
constexpr double least_arranging_sweeps = 8;
constexpr double most_arranging_sweeps = 200;
constexpr Temperatures between_halvings{0.4, 0.06};
constexpr Temperatures after_halvings{0.2, 0.03};

constexpr double steps_per_thickness = 20;
constexpr double most_diffusion_steps = 1000;

// The groups must cost at most this, over the vertices' own order, which has other merits: it needs
// no sorting, and the ranks start with its stretches.
constexpr double required_cost = 0.95;

struct DistanceCost {
  using Sum = GlobalIndex;
  static constexpr float per_facet = 1024;

  Array<int> of_distances;

  static DistanceCost of(int groups, int dimension) {
    std::vector<int> costs(groups);
    for (int d = 0; d < groups; ++d)
      costs[d] =
          static_cast<int>(std::lround(per_facet * (dimension == 2 ? std::sqrt(d) : std::cbrt(d))));
    return {to_device(arrangement_label, costs)};
  }

  KOKKOS_FORCEINLINE_FUNCTION Sum operator()(int a, int b) const {
    return of_distances(max(a - b, b - a));
  }
};

using Arranger = Annealer<ClusterGraph, DistanceCost>;

struct Grouping {
  int count;
  Array<int> groups;  // With the ghosts'.
};

// For the owned vertices, with room for the ghosts: random values in [-amplitude, amplitude).
Array<int> noise_on(const ClusterGraph& graph, int amplitude) {
  return tabulate<int>(
      arrangement_label, graph.count, KOKKOS_LAMBDA(Index v) {
        return static_cast<int>(mix(graph.name(v)) % (2U * amplitude)) - amplitude;
      });
}

// What each vertex would gain on a facet by being in its group's second half, in 2^-20. A little
// noise decides where nothing pulls.
Array<int> pulls_of(const ClusterGraph& graph, const Array<int>& groups, const DistanceCost& cost) {
  Array<int> pulls = noise_on(graph, 1 << 14);
  for_each(
      arrangement_label, graph.owned, KOKKOS_LAMBDA(Index v) {
        GlobalIndex sum = 0;
        GlobalIndex degree = 0;
        graph.for_edges(v, [&](Index u, int facets) {
          const int d = 2 * (groups(u) - groups(v));
          degree += facets;
          if (d != 0) sum += facets * (d > 0 ? cost(d, 0) - cost(d, 1) : cost(d, -1) - cost(d, 0));
        });
        pulls(v) += static_cast<int>(1024 * sum / max<GlobalIndex>(degree, 1));
      });
  return pulls;
}

// Damped Jacobi steps within each group. They leave a mix of its smoothest modes, with the signs
// that the values had.
Array<int> diffused(const ClusterLevel& level, const Array<int>& groups, Array<int> values,
                    double steps) {
  const ClusterGraph graph = level.graph;
  const Ragged<ClusterEdge> edges = graph.edges;
  const auto shares = allocate<int>(arrangement_label, length(edges.entries));  // In 2^-24.
  for_each(
      arrangement_label, graph.owned, KOKKOS_LAMBDA(Index v) {
        int degree = 0;
        graph.for_edges(
            v, [&](Index u, int facets) { degree += groups(u) == groups(v) ? facets : 0; });
        const int share = (4 << 24) / 5 / max(degree, 1);
        for (Index k = edges.begin(v); k < edges.end(v); ++k) {
          const ClusterEdge edge = edges.entries(k);
          shares(k) = groups(edge.to) == groups(v) ? edge.facets * share : 0;
        }
      });
  auto other = allocate<int>(arrangement_label, graph.count);
  for (int step = 0; step < min(steps, most_diffusion_steps); ++step) {
    level.halo.update(values);
    const Array<int> now = values;
    const Array<int> next = other;
    for_each(
        arrangement_label, graph.owned, KOKKOS_LAMBDA(Index v) {
          const int own = now(v);
          GlobalIndex sum = 0;
          for (Index k = edges.begin(v), end = edges.end(v); k < end; ++k)
            sum += GlobalIndex{shares(k)} * (now(edges.entries(k).to) - own);
          next(v) = own + static_cast<int>(sum / (1 << 24));
        });
    std::swap(values, other);
  }
  return values;
}

// Each group's vertices with values above its mean become its second half.
void halve(const ClusterLevel& level, const Array<int>& values, Grouping& state) {
  const ClusterGraph graph = level.graph;
  const Array<int> groups = state.groups;
  const Array<GlobalIndex> sums =
      to_device(arrangement_label,
                group_sums<2>(
                    arrangement_label, level.halo.routes().comm, graph.owned, state.count,
                    KOKKOS_LAMBDA(Index v) { return groups(v); },
                    KOKKOS_LAMBDA(Index v, Index) {
                      return Tuple<GlobalIndex, 2>{{graph.weight(v), graph.weight(v) * values(v)}};
                    }));
  for_each(
      arrangement_label, graph.owned, KOKKOS_LAMBDA(Index v) {
        const int first = 2 * groups(v);
        groups(v) = first + static_cast<int>(values(v) * sums(first) > sums(first + 1));
      });
  level.halo.update(groups);
  state.count *= 2;
}

// Anneals the groups, and returns their thickness: all vertices over those at a boundary.
double improve(const ClusterLevel& level, const DistanceCost& cost, double cells,
               const Temperatures& temperatures, const Grouping& state) {
  Arranger arranger = Arranger::of(level.graph, level.halo, state.groups, cost);
  if (level.total >= fewest_to_anneal * state.count) {
    Loads loads{loads_of(level.halo.routes().comm, level.graph, state.groups, state.count),
                cells / state.count, group_slack};
    anneal(arranger, level.total,
           {min(visits_per_cell * cells, double{most_visits}), least_arranging_sweeps,
            most_arranging_sweeps, temperatures, HUGE_VAL},
           loads);
  }
  return level.total / static_cast<double>(max<GlobalIndex>(arranger.boundary().vertices, 1));
}

// `groups` has the ghosts' too.
double total_cost(const ClusterLevel& level, const DistanceCost& cost, const Array<int>& groups) {
  const ClusterGraph graph = level.graph;
  return static_cast<double>(level.halo.routes().comm.sum(integer_sum<GlobalIndex>(
      arrangement_label, graph.owned, KOKKOS_LAMBDA(Index v) {
        GlobalIndex sum = 0;
        graph.for_edges(v,
                        [&](Index u, int facets) { sum += facets * cost(groups(v), groups(u)); });
        return sum;
      })));
}

// So many even stretches of the vertices' own order.
Array<int> stretches_of(const ClusterLevel& level, int count) {
  const GlobalIndex first = level.graph.first;
  const Index total = level.total;
  auto groups = tabulate<int>(
      arrangement_label, level.graph.count,
      KOKKOS_LAMBDA(Index v) { return (first + v) * count / total; });
  level.halo.update(groups);
  return groups;
}

}  // namespace

std::optional<Arrangement> arrange(std::vector<ClusterLevel> levels, int dimension) {
  const ClusterLevel finest = levels.front();
  const DistanceCost cost = DistanceCost::of(2 * min(most_groups / 2, finest.total), dimension);
  Grouping state{1, filled(arrangement_label, levels.back().graph.count, 0)};
  // Nothing pulls at the first group, so its smoothest mode is carried down from the coarsest
  // level.
  Array<int> mode = noise_on(levels.back().graph, 1 << 28);
  for (;; levels.pop_back()) {
    const ClusterLevel& level = levels.back();
    const bool is_finest = levels.size() == 1;
    const auto can_halve = [&] {
      return state.count < most_groups &&
             level.total >= state.count * (is_finest ? 1 : fewest_to_halve);
    };
    if (state.count == 1) {
      mode = diffused(level, state.groups, mode, min(level.total, fewest_to_halve));
      if (can_halve()) halve(level, mode, state);
    }
    while (state.count > 1) {
      const bool is_last = is_finest && !can_halve();
      const double thickness =
          improve(level, cost, finest.total, is_last ? after_halvings : between_halvings, state);
      if (!can_halve()) break;
      const Array<int> pulls = pulls_of(level.graph, state.groups, cost);
      halve(level, diffused(level, state.groups, pulls, steps_per_thickness * thickness), state);
    }
    if (is_finest) break;
    state.groups = level.prolong(state.groups);
    if (state.count == 1) mode = level.prolong(mode);
  }
  if (total_cost(finest, cost, state.groups) >=
      required_cost * total_cost(finest, cost, stretches_of(finest, state.count)))
    return std::nullopt;
  return Arrangement{state.count, slice(state.groups, 0, finest.graph.owned)};
}

}  // namespace coppice::detail
