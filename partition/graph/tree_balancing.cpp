// Iterative tree balancing. Every rank holds the graph of the parts, and plans the same flows.
#include <coppice/kernels/comm/groups.hpp>
#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/core/selection.hpp>
#include <coppice/partition/graph/detail/frontier.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

constexpr const char* slices_label = "coppice::partition::slices";

constexpr int most_iterations = 500;
// It gives up after so many iterations that have not brought the loads nearer to their mean.
constexpr int patience = 5;

// A part's request, and the weight that is still to come from the part that it asks. That is
// negative where weight is to go the other way.
struct Flow {
  int parent;  // `none` for the root of a tree.
  GlobalIndex weight;
};

// Each part asks its heaviest neighbour, if that is heavier than itself.
std::vector<Flow> request_forest(const std::vector<PairCount>& contacts,
                                 const std::vector<GlobalIndex>& loads) {
  std::vector<Flow> flows(loads.size(), {none, 0});
  for (const auto& [from, to, facets] : contacts) {
    const int best = flows[from].parent == none ? from : flows[from].parent;
    if (std::pair{loads[to], to} > std::pair{loads[best], best}) flows[from].parent = to;
  }
  return flows;
}

// With the trees in preorder, a subtree is a stretch, and its load a difference of prefix sums.
// What it lacks of its share of the tree's load must flow in from its parent.
void plan_flows(const std::vector<GlobalIndex>& loads, std::vector<Flow>& flows) {
  const int count = static_cast<int>(loads.size());
  std::vector<std::vector<int>> children(count);
  std::vector<int> waiting;
  for (int p = 0; p < count; ++p) {
    (flows[p].parent == none ? waiting : children[flows[p].parent]).push_back(p);
  }
  std::vector<int> order;
  std::vector<GlobalIndex> before = {0};
  while (!waiting.empty()) {
    const int part = order.emplace_back(waiting.back());
    waiting.pop_back();
    waiting.insert(waiting.end(), children[part].begin(), children[part].end());
    before.push_back(before.back() + loads[part]);
  }
  std::vector<int> sizes(count, 1);
  for (auto part = order.rbegin(); part != order.rend(); ++part) {
    if (flows[*part].parent != none) sizes[flows[*part].parent] += sizes[*part];
  }
  GlobalIndex mean = 0;
  for (int k = 0; k < count; ++k) {
    const int size = sizes[order[k]];
    const GlobalIndex load = before[k + size] - before[k];
    if (flows[order[k]].parent == none) {
      mean = load / size;
    } else {
      flows[order[k]].weight = mean * size - load;
    }
  }
}

// The giver and the taker of a part's flow.
std::pair<int, int> ends_of(const std::vector<Flow>& flows, int part) {
  const int parent = flows[part].parent;
  return flows[part].weight > 0 ? std::pair{parent, part} : std::pair{part, parent};
}

// What each flow may take in one slice: no part gives away more than half of itself.
std::vector<GlobalIndex> allowances(const std::vector<Flow>& flows,
                                    const std::vector<GlobalIndex>& loads) {
  const int count = static_cast<int>(flows.size());
  std::vector<int> outflows(count);
  for (int p = 0; p < count; ++p) outflows[ends_of(flows, p).first] += flows[p].weight != 0 ? 1 : 0;
  std::vector<GlobalIndex> result(count);
  for (int p = 0; p < count; ++p) {
    if (flows[p].weight == 0) continue;
    const int giver = ends_of(flows, p).first;
    result[p] = min(std::abs(flows[p].weight), loads[giver] / 2 / outflows[giver]);
  }
  return result;
}

// The mean of the centroids of each part's cells. It is summed in fixed point, within the mesh's
// box.
template <int D>
Array<Point<D>> part_centroids(const Task<D>& task, const Array<int>& parts,
                               const Array<Point<D>>& centroids) {
  const MeshMetadata& mesh = *task.forest.metadata();
  Point<D> low;
  double width = 0;
  for (int d = 0; d < D; ++d) {
    low[d] = mesh.lowest[d];
    width = max(width, mesh.highest[d] - low[d]);
  }
  const double scale = std::ldexp(1.0, 58 - std::ilogb(task.forest.global_cells())) / width;
  const std::vector<GlobalIndex> sums = group_sums<D + 1>(
      slices_label, task.comm(), length(centroids), task.parts,
      KOKKOS_LAMBDA(Index cell) { return parts(cell); },
      KOKKOS_LAMBDA(Index cell, Index) {
        Tuple<GlobalIndex, D + 1> terms;
        for (int d = 0; d < D; ++d)
          terms[d] = static_cast<GlobalIndex>(scale * (centroids(cell)[d] - low[d]));
        terms[D] = 1;
        return terms;
      });
  std::vector<Point<D>> means(task.parts, low);
  for (int i = 0; i < task.parts * D; ++i) {
    const GlobalIndex* const row = &sums[i / D * (D + 1)];
    means[i / D][i % D] +=
        static_cast<double>(row[i % D]) / static_cast<double>(max<GlobalIndex>(row[D], 1)) / scale;
  }
  return to_device(slices_label, means);
}

// Empty unless the selection is geometric.
template <int D>
struct Centroids {
  Array<Point<D>> of_cells{};
  Array<Point<D>> of_parts{};
};

// So much of each flow's layer goes in one slice of a geometric selection.
void limit_to_nearest(const Communicator& comm, const Array<Candidate>& layer,
                      std::vector<GlobalIndex>& allowed) {
  constexpr GlobalIndex share = 3;
  const auto groups = static_cast<Index>(allowed.size());
  const std::vector<GlobalIndex> sums = group_sums<2>(
      slices_label, comm, length(layer), groups, KOKKOS_LAMBDA(Index i) { return layer(i).group; },
      KOKKOS_LAMBDA(Index i, Index) {
        return Tuple<GlobalIndex, 2>{{layer(i).weight, 1}};
      });
  for (Index k = 0; k < groups; ++k) {
    if (sums[2 * k + 1] > share) allowed[k] = min(allowed[k], sums[2 * k] / share);
  }
}

// Moves one layer of cells along each flow, or as much of it as is wanted, those with the most
// facets to the taker first. With centroids it moves only a part of the layer: the cells that are
// nearest to the taker's centroid, beside their distance from the giver's. Returns whether any cell
// moved.
template <int D>
bool move_slice(Task<D>& task, const Centroids<D>& centroids, Frontier<D>& frontier,
                std::vector<Flow>& host_flows, std::vector<GlobalIndex>& loads) {
  frontier.review(KOKKOS_LAMBDA(Index, const Tuple<int, D + 1>&){});
  const PartGraph<D> graph = frontier.graph;
  const Array<Flow> flows = to_device(slices_label, host_flows);
  const auto taker_of = KOKKOS_LAMBDA(Index cell) {
    const int own = graph.parts(cell);
    const Tuple<int, D + 1> across = graph.around(cell);
    Tuple<int, 2> best{{0, none}};  // Facets, and the part.
    for (int k = 0; k <= D; ++k) {
      const int other = across[k];
      if (other == none || other == own) continue;
      const bool takes = (flows(other).parent == own && flows(other).weight > 0) ||
                         (flows(own).parent == other && flows(own).weight < 0);
      const int facets = graph.facets_to(across, other);
      if (takes && facets > best[0]) best = {{facets, other}};
    }
    return best;
  };
  const Array<Index> layer = filter(
      slices_label, frontier.cells,
      KOKKOS_LAMBDA(Index cell) { return taker_of(cell)[1] != none; });
  const Positions positions = task.positions();
  const WeightSums weights = task.weights;
  const auto takers = allocate<int>(slices_label, length(layer));
  const auto candidates = tabulate<Candidate>(
      slices_label, length(layer), KOKKOS_LAMBDA(Index i) {
        const Index cell = layer(i);
        const Tuple<int, 2> best = taker_of(cell);
        const int own = graph.parts(cell);
        takers(i) = best[1];
        const auto distance = [&](int part) {
          return squared_distance(centroids.of_cells(cell), centroids.of_parts(part));
        };
        return Candidate{
            length(centroids.of_parts) > 0 ? distance(best[1]) - distance(own) : -1.0 * best[0],
            positions(cell), weights.of(cell), flows(own).parent == best[1] ? own : best[1]};
      });
  std::vector<GlobalIndex> allowed = allowances(host_flows, loads);
  if (length(centroids.of_parts) > 0) limit_to_nearest(task.comm(), candidates, allowed);
  const Selection slice = take_least(task.comm(), candidates, allowed);
  const Array<std::uint8_t> is_taken = slice.is_taken;
  const Array<Index> chosen = select(
      slices_label, length(layer), KOKKOS_LAMBDA(Index i) { return is_taken(i) != 0; });
  frontier.move(gather(slices_label, layer, chosen), gather(slices_label, takers, chosen));

  for (int p = 0; p < task.parts; ++p) {
    if (slice.weights[p] == 0) continue;
    const auto [giver, taker] = ends_of(host_flows, p);
    loads[giver] -= slice.weights[p];
    loads[taker] += slice.weights[p];
    const GlobalIndex left = max<GlobalIndex>(std::abs(host_flows[p].weight) - slice.weights[p], 0);
    host_flows[p].weight = taker == p ? left : -left;
  }
  return task.comm().any(length(chosen) > 0);
}

}  // namespace

template <int D>
Partition balance_trees(Task<D>& task) {
  if (!task.previous) return cut_depth_first(task);
  Frontier<D> frontier = Frontier<D>::of(task.mesh(), task.previous->parts);
  std::vector<GlobalIndex> loads = frontier.loads(task.weights, task.parts);
  // An empty part has no neighbour to ask.
  if (std::count(loads.begin(), loads.end(), 0) > 0) return cut_depth_first(task);

  const double mean = static_cast<double>(task.total_weight()) / task.parts;
  Centroids<D> centroids;
  if (task.options.geometric_selection) centroids.of_cells = task.centroids();
  double least_spread = HUGE_VAL;
  int iterations = 0;
  for (int fruitless = 0; iterations < most_iterations; ++iterations) {
    const auto heaviest = static_cast<double>(*std::max_element(loads.begin(), loads.end()));
    double spread = 0;
    for (const GlobalIndex load : loads) spread += std::pow(static_cast<double>(load) - mean, 2);
    fruitless = spread < least_spread ? 0 : fruitless + 1;
    least_spread = min(least_spread, spread);
    if (heaviest <= task.options.tolerance * mean || fruitless == patience) break;

    std::vector<Flow> flows = request_forest(frontier.contacts(), loads);
    plan_flows(loads, flows);
    if (task.options.geometric_selection)
      centroids.of_parts = part_centroids(task, frontier.owned_parts(), centroids.of_cells);
    while (move_slice(task, centroids, frontier, flows, loads)) {
    }
  }
  return {frontier.owned_parts(), iterations};
}

template Partition balance_trees(Task<2>&);
template Partition balance_trees(Task<3>&);

}  // namespace coppice::detail
