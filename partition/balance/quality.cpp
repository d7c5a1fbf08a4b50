#include <coppice/partition/balance/quality.hpp>

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/partition/core/task.hpp>
#include <coppice/partition/graph/components.hpp>

#include <algorithm>
#include <numeric>

namespace coppice {
namespace detail {
namespace {

constexpr const char* quality_label = "coppice::partition::quality";

double sum_of(const std::vector<GlobalIndex>& loads) {
  return static_cast<double>(std::accumulate(loads.begin(), loads.end(), GlobalIndex{0}));
}

double imbalance_of(const std::vector<GlobalIndex>& loads) {
  const auto heaviest = static_cast<double>(*std::max_element(loads.begin(), loads.end()));
  return heaviest > 0 ? heaviest * static_cast<double>(loads.size()) / sum_of(loads) : 1;
}

std::vector<LevelBalance> balance_of_levels(const LevelWeights& weights, int parts, double total) {
  std::vector<LevelBalance> levels;
  std::vector<GlobalIndex> on_level(parts);
  for (int level = 0; level < weights.levels; ++level) {
    for (int part = 0; part < parts; ++part) on_level[part] = weights(part, level);
    levels.push_back({sum_of(on_level) / total, imbalance_of(on_level)});
  }
  return levels;
}

template <int D>
void add_balance(const Task<D>& task, const Frontier<D>& frontier, PartitionQuality& quality) {
  const std::vector<GlobalIndex> loads = frontier.loads(task.weights, task.parts);
  quality.imbalance = imbalance_of(loads);
  quality.levels = balance_of_levels(
      LevelWeights::of(task.forest, task.weights, frontier.owned_parts(), task.parts), task.parts,
      sum_of(loads));
}

template <int D>
void add_surfaces(const Communicator& comm, const Frontier<D>& frontier,
                  PartitionQuality& quality) {
  const PartGraph<D> graph = frontier.graph;
  enum Side { inner, cut, outer };
  const std::vector<GlobalIndex> sides = group_sums<3>(
      quality_label, comm, length(graph.neighbours), quality.parts,
      KOKKOS_LAMBDA(Index cell) { return graph.parts(cell); },
      KOKKOS_LAMBDA(Index cell, Index part) {
        const Tuple<int, D + 1> across = graph.around(cell);
        const int own = graph.facets_to(across, part);
        const int free = graph.facets_to(across, none);
        return Tuple<GlobalIndex, 3>{{own, D + 1 - own - free, free}};
      });
  GlobalIndex twice_all = 0;
  GlobalIndex twice_cut = 0;
  int occupied = 0;
  for (std::size_t k = 0; k < sides.size(); k += 3) {
    const GlobalIndex* const own = &sides[k];
    const GlobalIndex facets = own[inner] / 2 + own[cut] + own[outer];
    if (facets == 0) continue;
    ++occupied;
    twice_all += own[inner] + own[cut] + 2 * own[outer];
    twice_cut += own[cut];
    quality.mlsi = max(quality.mlsi, 100 * double(own[cut]) / double(facets));
  }
  quality.cut = twice_cut / 2;
  quality.gsi = 100 * double(twice_cut) / double(twice_all);

  const std::vector<PairCount> contacts = frontier.contacts();
  std::vector<int> neighbours(quality.parts);
  for (const PairCount& contact : contacts) ++neighbours[contact.from];
  quality.mean_neighbours = double(contacts.size()) / occupied;
  quality.most_neighbours = *std::max_element(neighbours.begin(), neighbours.end());
}

template <int D>
void add_aspect_ratios(const LeafMesh<D>& mesh, const Array<int>& parts,
                       PartitionQuality& quality) {
  const Cells<D> cells = mesh.cells;
  const std::vector<Box<D>> boxes = group_boxes<D>(
      quality_label, mesh.comm(), cells.owned_cells * (D + 1), quality.parts,
      KOKKOS_LAMBDA(Index i) { return parts(i / (D + 1)); },
      KOKKOS_LAMBDA(Index i) { return cells.points(cells.vertices(i / (D + 1))[i % (D + 1)]); });
  int occupied = 0;
  for (const Box<D>& box : boxes) {
    if (box.is_empty()) continue;
    double ratio = 1;
    for (int d = 0; d < D; ++d) ratio = max(ratio, box.side(box.longest_axis()) / box.side(d));
    ++occupied;
    quality.mean_aspect_ratio += ratio;
    quality.worst_aspect_ratio = max(quality.worst_aspect_ratio, ratio);
  }
  quality.mean_aspect_ratio /= occupied;
}

template <int D>
GlobalIndex count_ghosts(const LeafMesh<D>& mesh, const Array<int>& parts) {
  const Cells<D> cells = mesh.cells;
  // The lowest part at a vertex that is above `bound`.
  const auto next_part = KOKKOS_LAMBDA(Index v, int bound) {
    int part = INT32_MAX;
    for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
      const int other = parts(cells.stars.entries(i).cell());
      if (other > bound) part = min(part, other);
    }
    return part;
  };
  const auto is_mixed = tabulate<std::uint8_t>(
      quality_label, cells.vertex_count(),
      KOKKOS_LAMBDA(Index v) { return next_part(v, next_part(v, none)) != INT32_MAX; });
  return mesh.comm().sum(integer_sum<GlobalIndex>(
      quality_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        int others = 0;
        for (int part = none; part != INT32_MAX;) {
          const int bound = part;
          part = INT32_MAX;
          for (int k = 0; k <= D; ++k) {
            const Index v = cells.vertices(cell)[k];
            if (is_mixed(v) != 0) part = min(part, next_part(v, bound));
          }
          others += static_cast<int>(part != INT32_MAX && part != parts(cell));
        }
        return others;
      }));
}

}  // namespace
}  // namespace detail

double PartitionQuality::level_imbalance() const {
  double largest = 0;
  for (const LevelBalance& level : levels) largest = std::max(largest, level.share);
  double worst = 1;
  for (const LevelBalance& level : levels) {
    if (level.share >= std::min(detail::large_level_share, largest))
      worst = std::max(worst, level.imbalance);
  }
  return worst;
}

template <int D>
PartitionQuality judge_partition(const LeafMesh<D>& mesh, const Array<int>& parts, int count,
                                 const Array<double>& weights) {
  using namespace detail;
  Task<D> task(mesh.forest, weights, count);
  mesh.comm().together([&] { check_parts(parts, mesh.cells.owned_cells, count); });
  const auto frontier = Frontier<D>::of(mesh, parts);
  PartitionQuality quality{};
  quality.parts = count;
  add_balance(task, frontier, quality);
  add_surfaces(mesh.comm(), frontier, quality);
  add_aspect_ratios(mesh, parts, quality);
  quality.components = count_components(frontier, task.positions());
  quality.ghost_cells = count_ghosts(mesh, frontier.graph.parts);
  return quality;
}

template <int D>
double level_imbalance(const Forest<D>& forest, const Array<double>& weights, const Marks& marks) {
  using namespace detail;
  const Communicator& comm = forest.comm();
  const Task<D> task(forest, weights, comm.size());
  const auto ranks = filled(quality_label, forest.owned_cells(), comm.rank());
  PartitionQuality quality{};
  quality.levels =
      balance_of_levels(LevelWeights::of(forest, task.weights, ranks, comm.size(), marks),
                        comm.size(), static_cast<double>(task.total_weight()));
  return quality.level_imbalance();
}

template double level_imbalance(const Forest<2>&, const Array<double>&, const Marks&);
template double level_imbalance(const Forest<3>&, const Array<double>&, const Marks&);

GlobalIndex count_moved(const Communicator& comm, const Array<int>& parts, const Array<int>& old) {
  comm.together([&] { detail::check_length("old parts", length(old), length(parts), "cells"); });
  return comm.sum(detail::integer_sum<GlobalIndex>(
      "coppice::partition::count_moved", length(parts),
      KOKKOS_LAMBDA(Index cell) { return parts(cell) != old(cell) ? 1 : 0; }));
}

double imbalance(const Communicator& comm, double load) {
  const double total = comm.sum(load);
  return total > 0 ? comm.max(load) * comm.size() / total : 1.0;
}

template <int D>
GlobalIndex cut_facets(const LeafMesh<D>& mesh) {
  const Array<Simplex<D>> neighbours = mesh.cells.neighbours;
  const auto sides = detail::integer_sum<GlobalIndex>(
      "coppice::partition::cut_facets", length(neighbours), KOKKOS_LAMBDA(Index cell) {
        int ghosts = 0;
        for (int k = 0; k <= D; ++k) ghosts += neighbours(cell)[k] >= length(neighbours) ? 1 : 0;
        return ghosts;
      });
  return mesh.comm().sum(sides) / 2;
}

template PartitionQuality judge_partition(const LeafMesh<2>&, const Array<int>&, int,
                                          const Array<double>&);
template PartitionQuality judge_partition(const LeafMesh<3>&, const Array<int>&, int,
                                          const Array<double>&);
template GlobalIndex cut_facets(const LeafMesh<2>&);
template GlobalIndex cut_facets(const LeafMesh<3>&);

}  // namespace coppice
