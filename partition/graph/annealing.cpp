#include <coppice/partition/graph/annealing.hpp>

#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/graph/detail/annealer.hpp>
#include <coppice/partition/graph/detail/cluster_graph.hpp>
#include <coppice/partition/graph/smoothing.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr GlobalIndex fewest_clusters = 16;  // For each part, on the coarsest level.
constexpr double least_visits = 50'000;      // On a level that is annealed at all.
constexpr double fewest_sweeps = 6;
constexpr double most_sweeps = 600;
constexpr int balancing_sweeps = 40;  // At most, after those of the schedule.

// Temperatures are in the facets that a vertex at a boundary has in the cut, on average.
struct Schedule {
  double work;  // The visits to vertices, for each cell of the mesh.
  double hot;
  double cold;
  double imbalance;  // That the level must reach.
};

struct Loads {
  std::vector<GlobalIndex> of_parts;
  double mean;
  double slack;  // Half of the deviation that the tolerance allows.

  [[nodiscard]] double imbalance() const {
    return static_cast<double>(*std::max_element(of_parts.begin(), of_parts.end())) / mean;
  }
};

// Sets each part's pressure from its load's deviation, and from the integral of that beyond the
// slack.
struct Controller {
  double stiffness;
  double most;  // Of an integral.
  std::vector<double> integrals;

  std::vector<float> pressures(const Loads& loads, double rate) {
    std::vector<float> result(integrals.size());
    for (std::size_t part = 0; part < result.size(); ++part) {
      const double x = static_cast<double>(loads.of_parts[part]) / loads.mean - 1;
      const double beyond = x - std::clamp(x, -loads.slack, loads.slack);
      integrals[part] = std::clamp(integrals[part] + rate * stiffness * beyond, -most, most);
      result[part] = static_cast<float>(stiffness * x + integrals[part]);
    }
    return result;
  }
};

// Leaves out the moves from a part that would fall below half the mean, and to one that would pass
// twice the mean. A part that has vanished has no boundary to grow from.
template <class Graph>
void move_within_bounds(Annealer<Graph>& annealer, Array<Index> moving, Loads& loads) {
  std::vector<Permission> permissions(loads.of_parts.size());
  for (;;) {
    const std::vector<GlobalIndex> after = annealer.loads_after(moving, loads.of_parts);
    bool has_closed = false;
    for (std::size_t part = 0; part < after.size(); ++part) {
      const double ratio = static_cast<double>(after[part]) / loads.mean;
      const bool is_too_light = after[part] < loads.of_parts[part] && ratio < 0.5;
      const bool is_too_heavy = after[part] > loads.of_parts[part] && ratio > 2;
      permissions[part].may_give &= !is_too_light;
      permissions[part].may_take &= !is_too_heavy;
      has_closed |= is_too_light || is_too_heavy;
    }
    if (!has_closed) {
      loads.of_parts = after;
      return annealer.move(moving);
    }
    moving = annealer.permitted(moving, permissions);
  }
}

template <class Graph>
void anneal(Annealer<Graph>& annealer, GlobalIndex vertices, GlobalIndex cells,
            const Schedule& schedule, Loads& loads) {
  if (schedule.work == 0 && loads.imbalance() <= schedule.imbalance) return;
  const auto boundary = annealer.boundary();
  if (boundary.cut == 0) return;
  const auto visits = static_cast<double>(boundary.vertices);
  const double unit = 2 * static_cast<double>(boundary.cut) / visits;
  const double share = static_cast<double>(loads.of_parts.size()) / static_cast<double>(vertices);
  // All of a boundary answers a pressure at once, so a thick one must feel less.
  const double stiffness =
      unit * min(static_cast<double>(vertices) / visits, 0.15 / max(loads.slack, 1e-3));
  Controller controller{stiffness, 2 * unit, std::vector<double>(loads.of_parts.size())};
  const auto size = static_cast<double>(cells);
  // Every sweep has messages, whose latency a small mesh cannot pay for.
  const double wanted = min(max(schedule.work * size, least_visits) / visits, size / 10);
  const int sweeps =
      schedule.work == 0 ? 0 : static_cast<int>(std::clamp(wanted, fewest_sweeps, most_sweeps));
  Forces forces{{}, loads.mean * share, stiffness * share, 0};
  for (int k = 1; k <= sweeps; ++k) {
    forces.pressures = controller.pressures(loads, 0.15);
    forces.temperature = unit * (schedule.hot + (schedule.cold - schedule.hot) * k / sweeps);
    move_within_bounds(annealer, annealer.choose(forces), loads);
  }
  forces.temperature = unit * schedule.cold;
  for (int k = 0; k < balancing_sweeps && loads.imbalance() > schedule.imbalance; ++k) {
    forces.pressures = controller.pressures(loads, 0.5);
    move_within_bounds(annealer, annealer.choose(forces), loads);
  }
}

// Coarse levels are hot, so that parts can change places. Only the last level freezes.
Schedule schedule_of(const ClusterLevel& level, bool is_last, int parts, double imbalance) {
  const double each = static_cast<double>(level.total) / parts;
  return {is_last ? 0.2 : 0.3, each < 150 ? 0.5 : 0.3, is_last ? 0.03 : 0.15,
          max(imbalance, 1 + 4 / each)};
}

template <class Graph>
std::vector<GlobalIndex> loads_of(const Communicator& comm, const Graph& graph,
                                  const Array<int>& parts, int count) {
  return group_sums<1>(
      annealing_label, comm, graph.owned, count, KOKKOS_LAMBDA(Index v) { return parts(v); },
      KOKKOS_LAMBDA(Index v, Index) { return Tuple<GlobalIndex, 1>{{graph.weight(v)}}; });
}

// Drops the levels whose clusters are too heavy for some part to start with one. Returns the parts
// on the coarsest that is left, or nothing.
std::optional<Array<int>> start_coarsest(std::vector<ClusterLevel>& levels, Loads& loads) {
  for (; !levels.empty(); levels.pop_back()) {
    const ClusterLevel& level = levels.back();
    const Array<Cluster> clusters = level.graph.clusters;
    const auto parts = allocate<int>(annealing_label, level.graph.count);
    for_each(
        annealing_label, level.graph.owned,
        KOKKOS_LAMBDA(Index v) { parts(v) = clusters(v).part; });
    const std::vector<GlobalIndex> found = loads_of(level.halo.routes().comm, level.graph, parts,
                                                    static_cast<int>(loads.of_parts.size()));
    if (std::count(found.begin(), found.end(), 0) > 0) continue;
    loads.of_parts = found;
    level.halo.update(parts);
    return parts;
  }
  return std::nullopt;
}

}  // namespace

template <int D>
std::optional<Array<int>> anneal_levels(Task<D>& task, const Array<int>& parts) {
  using OnCells = Annealer<DualGraph<D>>;
  const DualGraph<D> graph = dual_graph_of(task);
  const Halo& halo = task.mesh().cell_halo();
  const GlobalIndex cells = task.forest.global_cells();
  Loads loads{loads_of(task.comm(), graph, parts, task.parts),
              static_cast<double>(task.total_weight()) / task.parts,
              (1 - 1 / task.options.tolerance) / 2};
  const double imbalance = max(loads.imbalance(), task.options.tolerance);
  if (task.parts == 1 || imbalance > 2 || cells < fewest_clusters * task.parts) return std::nullopt;
  Array<int> now = extended(annealing_label, parts, graph.count);
  halo.update(now);
  const GlobalIndex cut = OnCells::of(graph, halo, now).boundary().cut;

  std::vector<ClusterLevel> levels = cluster_levels(task, parts, fewest_clusters * task.parts);
  now = start_coarsest(levels, loads).value_or(now);
  // The cut between subtrees is flat already, so their cells move only to restore the balance.
  const bool has_subtrees = !levels.empty() && levels.front().has_subtrees;
  for (; !levels.empty(); levels.pop_back()) {
    const ClusterLevel& level = levels.back();
    auto annealer = Annealer<ClusterGraph>::of(level.graph, level.halo, now);
    anneal(annealer, level.total, cells,
           schedule_of(level, has_subtrees && levels.size() == 1, task.parts, imbalance), loads);
    now = level.prolong(now);
  }
  OnCells annealer = OnCells::of(graph, halo, now);
  anneal(annealer, cells, cells, {has_subtrees ? 0 : 0.5, 0.2, 0.03, imbalance}, loads);
  if (loads.imbalance() > imbalance) {  // Small parts leave the pressure too few cells to move.
    Task<D> balancing = task;
    balancing.previous = Partition{slice(now, 0, graph.owned)};
    balancing.options.smoothing = 1;
    now = extended(annealing_label, smooth(balancing, balance_trees(balancing).parts), graph.count);
    halo.update(now);
    loads.of_parts = loads_of(task.comm(), graph, now, task.parts);
    annealer = OnCells::of(graph, halo, now);
  }
  if (annealer.boundary().cut > cut || loads.imbalance() > imbalance) return std::nullopt;
  return slice(now, 0, graph.owned);
}

template std::optional<Array<int>> anneal_levels(Task<2>&, const Array<int>&);
template std::optional<Array<int>> anneal_levels(Task<3>&, const Array<int>&);

}  // namespace coppice::detail
