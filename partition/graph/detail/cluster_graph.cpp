#include <coppice/partition/graph/detail/cluster_graph.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/partition/graph/detail/contraction.hpp>

namespace coppice::detail {
namespace {

constexpr const char* clustering_label = "coppice::partition::cluster";

// A part has at least so many of the smallest subtrees. Smaller ones would hardly shorten the cut.
constexpr double finest_clusters = 400;

// Places this rank's vertices among those of all ranks.
using RunsFor = std::function<Runs(const WeightSums&)>;

// For each owned vertex, with room for the ghosts, the number of the last leader at or before it in
// the order.
struct Numbered {
  Array<double> leads;
  Array<Index> numbers;
  GlobalIndex total;
};

// `leads` is 1 for the owned leaders, and 0 for other owned vertices.
Numbered number_leaders(const Array<double>& leads, Index count, const RunsFor& runs_for) {
  constexpr Index block = WeightSums::block;
  const Index owned = length(leads);
  const WeightSums ones{leads, {{1, 1}}, 0, {}};
  WeightSums counted = ones;
  counted.before_block = offsets_of<GlobalIndex>(
                             clustering_label, (owned + block - 1) / block,
                             KOKKOS_LAMBDA(Index b) {
                               GlobalIndex sum = 0;
                               for (Index v = b * block; v < min(owned, (b + 1) * block); ++v)
                                 sum += ones.of(v);
                               return sum;
                             })
                             .first;
  const WeightSums sums = counted;
  const Runs runs = runs_for(sums);
  const auto numbers = allocate<Index>(clustering_label, count);
  for_each(
      clustering_label, length(sums.before_block) - 1, KOKKOS_LAMBDA(Index b) {
        GlobalIndex sum = sums.before_block(b) - 1;
        const Index end = min(owned, (b + 1) * block);
        for (Index v = b * block, run = runs.run_of(v); v < end; ++run) {
          const bool is_last = run + 1 == length(runs.first_cells);
          const GlobalIndex shift = runs.shifts(run);
          for (const Index stop = is_last ? end : min(end, runs.first_cells(run + 1)); v < stop;
               ++v)
            numbers(v) = static_cast<Index>(shift + (sum += sums.of(v)));
        }
      });
  return {leads, numbers, runs.total};
}

// The cluster that has the most facets with an owned vertex, or `none`.
template <class Graph>
KOKKOS_INLINE_FUNCTION Index closest_cluster(const Graph& graph, const Array<Index>& numbers,
                                             Index v) {
  Index best = none;
  std::uint64_t most = 0;
  graph.for_edges(v, [&](Index u, int) {
    const Index number = numbers(u);
    if (number == none || number == best) return;
    int sum = 0;
    graph.for_edges(v, [&](Index w, int facets) { sum += numbers(w) == number ? facets : 0; });
    const auto tie = static_cast<std::uint32_t>(number) * 0x9e3779b1U;
    if (const std::uint64_t rating = pack_pair(sum, static_cast<Index>(tie)); rating > most) {
      most = rating;
      best = number;
    }
  });
  return best;
}

// A vertex leads if its hashed priority is above its neighbours'. Those join the leaders, and their
// neighbours join them. A vertex that is still further away leads too.
template <class Graph>
Numbered aggregate(const Graph& graph, const Halo& halo, const RunsFor& runs_for) {
  const char* label = clustering_label;
  const auto priorities = allocate<std::uint32_t>(label, graph.count);
  for_each(
      label, graph.owned, KOKKOS_LAMBDA(Index v) {
        priorities(v) = 1 + static_cast<std::uint32_t>(mix(graph.name(v)) >> 33U);
      });
  halo.update(priorities);
  // 0 for a leader, 1 beside one, 2 beside such a vertex, and otherwise 3.
  auto distances = allocate<int>(label, graph.count);
  for_each(
      label, graph.owned, KOKKOS_LAMBDA(Index v) {
        std::uint32_t highest = 0;
        graph.for_edges(v, [&](Index u, int) { highest = max(highest, priorities(u)); });
        distances(v) = highest <= priorities(v) ? 0 : 3;
      });
  constexpr int reach = 2;
  for (int step = 0; step < reach; ++step) {
    halo.update(distances);
    const Array<int> known = distances;
    const auto next = allocate<int>(label, graph.count);
    for_each(
        label, graph.owned, KOKKOS_LAMBDA(Index v) {
          int least = known(v);
          graph.for_edges(v, [&](Index u, int) { least = min(least, known(u) + 1); });
          next(v) = least;
        });
    distances = next;
  }
  const auto leads = tabulate<double>(
      label, graph.owned, KOKKOS_LAMBDA(Index v) { return distances(v) % 3 == 0 ? 1 : 0; });
  Numbered found = number_leaders(leads, graph.count, runs_for);
  const Array<Index> numbers = found.numbers;
  for_each(
      label, graph.owned,
      KOKKOS_LAMBDA(Index v) { numbers(v) = leads(v) > 0 ? numbers(v) : none; });
  for (int distance = 1; distance <= reach; ++distance) {
    halo.update(numbers);
    const Array<Index> joining = select(
        label, graph.owned, KOKKOS_LAMBDA(Index v) { return distances(v) == distance; });
    scatter(label,
            tabulate<Index>(
                label, length(joining),
                KOKKOS_LAMBDA(Index i) { return closest_cluster(graph, numbers, joining(i)); }),
            joining, numbers);
  }
  return found;
}

// The next level, unless it would be too small or hardly smaller. Subtrees of at least `height`
// are tried first; if they fail, `height` becomes root_height for good.
template <class Graph, class ClusterOf>
std::optional<ClusterLevel> coarsen(const Graph& graph, const Halo& halo, GlobalIndex total,
                                    const ClusterOf& cluster_of, const RunsFor& runs_for,
                                    GlobalIndex fewest, int& height) {
  Numbered found{{}, {}, total};
  if (const int least = height; least < root_height) {
    const auto leads = tabulate<double>(
        clustering_label, graph.owned,
        KOKKOS_LAMBDA(Index v) { return cluster_of(v).height >= least ? 1 : 0; });
    found = number_leaders(leads, graph.count, runs_for);
  }
  if (2 * found.total > total) {
    height = root_height;
    found = aggregate(graph, halo, runs_for);
  }
  if (found.total < fewest || 5 * found.total > 4 * total || found.total > INT32_MAX)
    return std::nullopt;
  halo.update(found.numbers);
  const Array<double> leaders = found.leads;
  const auto member = KOKKOS_LAMBDA(Index v) {
    Cluster one = cluster_of(v);
    one.part = leaders(v) > 0 ? one.part : max_parts;
    return one;
  };
  ClusterLevel level =
      contract(halo.routes().comm, graph, member, found.numbers, static_cast<Index>(found.total));
  level.has_subtrees = height < root_height;
  return level;
}

std::optional<ClusterLevel> coarsen_level(const ClusterLevel& level, GlobalIndex fewest,
                                          int& height) {
  const Communicator& comm = level.halo.routes().comm;
  const Array<Cluster> clusters = level.graph.clusters;
  const auto runs_for = [&](const WeightSums& sums) {
    const GlobalIndex own = read(sums.before_block, length(sums.before_block) - 1);
    return Runs{filled<Index>(clustering_label, 1, 0),
                filled<GlobalIndex>(clustering_label, 1, comm.sum_before(own)), comm.sum(own)};
  };
  return coarsen(
      level.graph, level.halo, level.total, KOKKOS_LAMBDA(Index v) { return clusters(v); },
      runs_for, fewest, height);
}

template <int D, class ClusterOf>
std::vector<ClusterLevel> levels_of(Task<D>& task, const DualGraph<D>& graph,
                                    const ClusterOf& cluster_of, GlobalIndex fewest, int height,
                                    int step) {
  std::vector<ClusterLevel> levels;
  std::optional<ClusterLevel> next = coarsen(
      graph, task.mesh().cell_halo(), task.forest.global_cells(), cluster_of,
      [&](const WeightSums& sums) { return runs_of(task.forest, sums); }, fewest, height);
  while (next) {
    levels.push_back(*next);
    height = min(height + step, int{root_height});
    next = coarsen_level(levels.back(), fewest, height);
  }
  return levels;
}

}  // namespace

template <int D>
DualGraph<D> dual_graph_of(Task<D>& task) {
  const Cells<D>& cells = task.mesh().cells;
  return {cells.owned_cells, cells.cell_count(), cells.neighbours, task.weights, task.positions()};
}

template <int D>
std::vector<ClusterLevel> cluster_levels(Task<D>& task, const Array<int>& parts,
                                         GlobalIndex fewest) {
  const DualGraph<D> graph = dual_graph_of(task);
  const Trees<D> trees = task.forest.trees();
  const Array<Index> leaves = task.forest.ownership().owned_leaves();
  const auto heights = tabulate<std::uint8_t>(
      clustering_label, graph.owned, KOKKOS_LAMBDA(Index cell) {
        const int top = depth_led_by(trees, leaves(cell), 0);
        return top == 0 ? root_height : trees.origins(leaves(cell)).depth - top;
      });
  // Red cells have heights that are multiples of D.
  const int step = D == 3 && trees.rule == Refinement::red_green ? 3 : 2;
  int height = max(3, std::ilogb(static_cast<double>(task.forest.global_cells()) / task.parts /
                                 finest_clusters));
  if (trees.rule == Refinement::red_green) height = height / D * D;
  return levels_of(
      task, graph,
      KOKKOS_LAMBDA(Index cell) {
        return Cluster{graph.weight(cell), parts(cell), heights(cell)};
      },
      fewest, height, step);
}

template <int D>
std::vector<ClusterLevel> aggregate_levels(Task<D>& task, const DualGraph<D>& graph,
                                           const Array<Cluster>& cells, GlobalIndex fewest) {
  return levels_of(
      task, graph, KOKKOS_LAMBDA(Index cell) { return cells(cell); }, fewest, root_height, 0);
}

template <int D>
std::vector<ClusterLevel> root_levels(const LeafMesh<D>& mesh, GlobalIndex fewest) {
  const Cells<D>& cells = mesh.cells;
  const Array<Root<D>> roots = mesh.forest.trees().roots;
  const Array<Origin> origins = cells.origins;
  const auto numbers = tabulate<Index>(
      clustering_label, cells.cell_count(),
      KOKKOS_LAMBDA(Index cell) { return roots(origins(cell).root).number; });
  std::vector<ClusterLevel> levels{contract(
      mesh.comm(), DualGraph<D>{cells.owned_cells, cells.cell_count(), cells.neighbours, {}, {}},
      KOKKOS_LAMBDA(Index) { return Cluster{}; }, numbers, mesh.forest.metadata()->global_cells)};
  levels[0].of_finer = {};
  const ClusterGraph graph = levels[0].graph;
  for_each(
      clustering_label, graph.owned, KOKKOS_LAMBDA(Index v) {
        graph.clusters(v) = {1, 0, 0};
        const Array<ClusterEdge>& edges = graph.edges.entries;
        for (Index k = graph.edges.begin(v); k < graph.edges.end(v); ++k) {
          Index first = graph.edges.begin(v);  // Of the edges with this one's end.
          while (edges(first).to != edges(k).to) ++first;
          edges(k).facets = static_cast<int>(first == k);
        }
      });
  int height = root_height;
  while (const auto next = coarsen_level(levels.back(), fewest, height)) levels.push_back(*next);
  return levels;
}

template std::vector<ClusterLevel> root_levels(const LeafMesh<2>&, GlobalIndex);
template std::vector<ClusterLevel> root_levels(const LeafMesh<3>&, GlobalIndex);
template DualGraph<2> dual_graph_of(Task<2>&);
template DualGraph<3> dual_graph_of(Task<3>&);
template std::vector<ClusterLevel> cluster_levels(Task<2>&, const Array<int>&, GlobalIndex);
template std::vector<ClusterLevel> cluster_levels(Task<3>&, const Array<int>&, GlobalIndex);
template std::vector<ClusterLevel> aggregate_levels(Task<2>&, const DualGraph<2>&,
                                                    const Array<Cluster>&, GlobalIndex);
template std::vector<ClusterLevel> aggregate_levels(Task<3>&, const DualGraph<3>&,
                                                    const Array<Cluster>&, GlobalIndex);

}  // namespace coppice::detail
