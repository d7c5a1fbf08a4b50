#include <coppice/partition/graph/annealing.hpp>

#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/graph/detail/annealing_schedule.hpp>
#include <coppice/partition/graph/detail/cluster_graph.hpp>
#include <coppice/partition/graph/smoothing.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr GlobalIndex fewest_clusters = 16;  // For each part, on the coarsest level.
constexpr double least_visits = 50'000;      // On a level that is annealed at all.
constexpr double fewest_sweeps = 6;
constexpr double most_sweeps = 600;

// How long and how hot a level is annealed.
struct LevelEffort {
  double visits;  // To vertices, for each cell of the mesh.
  Temperatures temperatures;
};

constexpr LevelEffort effort_on_cells{0.5, {0.2, 0.03}};

// Coarse levels are hot, so that parts can change places. The cut between subtrees is flat already,
// so their finest level is the last, and freezes. Aggregates are ragged, and need more sweeps.
LevelEffort effort_on(double clusters_in_part, bool has_subtrees, bool is_finest) {
  const double hot = clusters_in_part < 150 ? 0.5 : 0.3;
  if (!has_subtrees) return {0.5, {hot, 0.08}};
  return is_finest ? LevelEffort{0.2, {hot, 0.03}} : LevelEffort{0.3, {hot, 0.15}};
}

Schedule schedule_of(const LevelEffort& effort, GlobalIndex cells, double imbalance) {
  const auto size = static_cast<double>(cells);
  // Every sweep has messages, whose latency a small mesh cannot pay for.
  return {max(effort.visits * size, least_visits), fewest_sweeps,
          std::clamp(size / 10, fewest_sweeps, most_sweeps), effort.temperatures, imbalance};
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
  const bool has_subtrees = !levels.empty() && levels.front().has_subtrees;
  for (; !levels.empty(); levels.pop_back()) {
    const ClusterLevel& level = levels.back();
    auto annealer = Annealer<ClusterGraph>::of(level.graph, level.halo, now);
    const double each = static_cast<double>(level.total) / task.parts;
    const LevelEffort effort = effort_on(each, has_subtrees, levels.size() == 1);
    anneal(annealer, level.total, schedule_of(effort, cells, max(imbalance, 1 + 4 / each)), loads);
    now = level.prolong(now);
  }
  OnCells annealer = OnCells::of(graph, halo, now);
  Schedule last = schedule_of(effort_on_cells, cells, imbalance);
  if (has_subtrees) last.fewest_sweeps = last.most_sweeps = 0;  // Cells only restore the balance.
  anneal(annealer, cells, last, loads);
  if (loads.imbalance() > imbalance) {  // Small parts leave the pressure too few cells to move.
    Task<D> balancing = task;
    balancing.previous = Partition{slice(now, 0, graph.owned)};
    now = extended(annealing_label, smooth(balancing, balance_trees(balancing).parts, 1),
                   graph.count);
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
