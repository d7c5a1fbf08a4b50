#include <coppice/solvers/flow/detail/forest_enrichment.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/geometry/carried_fields.hpp>
#include <coppice/solvers/flow/detail/transfer.hpp>

#include <algorithm>
#include <array>
#include <numeric>

namespace coppice::detail {
namespace {

constexpr const char* marking_label = "coppice::solvers::enrichment";

// The histogram has so many bins for each level, from some below the lowest threshold on.
constexpr int bins_per_level = 4;
constexpr int levels_below = 16;
constexpr int bin_count = 80 * bins_per_level;

template <int D>
Array<double> depths_of(const Cells<D>& cells) {
  return tabulate<double>(
      marking_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) { return cells.depth(cell); });
}

// How many levels one adaptation adds to a cell or takes off it. Red-green takes D at a time.
template <int D>
struct Steps {
  static constexpr int most_down = 2 * D;  // And D up.
  bool is_whole;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int up(double excess, int room) const {
    if (!(excess > 0)) return 0;
    return is_whole ? room : min(room, static_cast<int>(min(excess, double{D})) + 1);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int down(double shortfall, int room) const {
    const int levels = min(room, static_cast<int>(max(0.0, min(shortfall, double{most_down}))));
    return is_whole ? levels / D * D : levels;
  }
};

// The owned cells, and how far each may go.
template <int D>
struct Depths {
  Trees<D> trees;
  Array<Index> leaves;
  int max_level;
  Steps<D> steps;

  Depths(const Forest<D>& forest, int most)
      : trees(forest.trees()),
        leaves(forest.ownership().owned_leaves()),
        max_level(most),
        steps{trees.rule == Refinement::red_green} {}

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int depth(Index cell) const {
    return trees.origins(leaves(cell)).depth;
  }

  // A green cell gives way to red ones of its own depth.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int room_up(Index cell) const {
    const int room =
        max_level - depth(cell) + (trees.is_green(trees.origins(leaves(cell))) ? D : 0);
    return room >= D ? D : steps.is_whole ? 0 : max(room, 0);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int room_down(Index cell) const {
    return min(depth(cell), Steps<D>::most_down);
  }
};

// The cells by their room up, their room down, and their wish above their depth and `lowest`.
template <int D>
std::vector<GlobalIndex> count_cells(const Communicator& comm, const Depths<D>& depths,
                                     const Array<double>& wishes, double lowest) {
  constexpr int downs = Steps<D>::most_down + 1;
  return over_ranks(
      comm,
      histogram(
          marking_label, length(wishes), (D + 1) * downs * bin_count,
          KOKKOS_LAMBDA(Index cell) {
            const double at =
                (wishes(cell) - depths.depth(cell) - lowest + levels_below) * bins_per_level;
            const auto bin = static_cast<Index>(max(0.0, min(at, bin_count - 1.0)));
            return Deposit{
                (depths.room_up(cell) * downs + depths.room_down(cell)) * bin_count + bin, 1};
          }),
      MPI_SUM);
}

template <int D>
Marks marks_up(const Depths<D>& depths, const Array<double>& wishes, double level) {
  return tabulate<std::uint8_t>(
      marking_label, length(wishes), KOKKOS_LAMBDA(Index cell) {
        return depths.steps.up(wishes(cell) - depths.depth(cell) - level, depths.room_up(cell));
      });
}

template <int D>
Marks marks_down(const Depths<D>& depths, const Array<double>& wishes, double level) {
  return tabulate<std::uint8_t>(
      marking_label, length(wishes), KOKKOS_LAMBDA(Index cell) {
        return depths.steps.down(level + depths.depth(cell) - wishes(cell), depths.room_down(cell));
      });
}

template <int D>
Array<Index> cells_with_room(const Depths<D>& depths) {
  return select(
      marking_label, length(depths.leaves),
      KOKKOS_LAMBDA(Index cell) { return depths.room_up(cell) > 0; });
}

}  // namespace

template <int D>
ForestEnrichment<D>::ForestEnrichment(const Forest<D>& forest, const BoundFlow& flow,
                                      const FlowOptions& options)
    : FlowEnrichment<D>(forest, flow, options),
      reluctance_(-std::log2(options.coarsening) / this->decay_),
      balancer_(this->balancing()) {
  balancer_.expect_bytes_per_cell(this->bytes_per_cell());
}

template <int D>
void ForestEnrichment<D>::enter(CheckpointRecords& stored) {
  stored.entry("threshold_level", level_);
  stored.entry("yield_added", yield_.added);
  stored.entry("yield_removed", yield_.removed);
}

template <int D>
Array<Index> ForestEnrichment<D>::refinable(const LeafMesh<D>& mesh) const {
  return cells_with_room(Depths<D>(mesh.forest, max_level_));
}

// The lowest at which the mesh is predicted to fit, with a little to spare.
template <int D>
typename ForestEnrichment<D>::Forecast ForestEnrichment<D>::choose_level(
    const Forest<D>& forest, const Array<double>& wishes, bool may_coarsen) {
  const Depths<D> depths(forest, max_level_);
  const std::vector<GlobalIndex> counts =
      count_cells(forest.comm(), depths, wishes, this->lowest());
  constexpr int downs = Steps<D>::most_down + 1;
  const auto forecast_at = [&](int raised) {
    Forecast sum{};
    for (int k = 0; k < static_cast<int>(counts.size()); ++k) {
      if (counts[k] == 0) continue;
      const double excess = (k % bin_count - raised + 0.5) / bins_per_level - levels_below;
      const int up = depths.steps.up(excess, k / bin_count / downs);
      const int down =
          may_coarsen ? depths.steps.down(-excess - reluctance_, k / bin_count % downs) : 0;
      sum.added += static_cast<double>(counts[k]) * ((1 << up) - 1);
      sum.removed += static_cast<double>(counts[k]) * (1 - 1.0 / (1 << down));
    }
    return sum;
  };
  const double room =
      0.97 * static_cast<double>(options_.max_cells) - static_cast<double>(forest.global_cells());
  std::array<int, bin_count + 1> trials{};  // The last is taken if none fits.
  std::iota(trials.begin(), trials.end(), 0);
  const int raised = *std::partition_point(trials.begin(), trials.end() - 1, [&](int trial) {
    const Forecast forecast = forecast_at(trial);
    return yield_.added * forecast.added - yield_.removed * forecast.removed > room;
  });
  level_ = this->lowest() + static_cast<double>(raised) / bins_per_level;
  return forecast_at(raised);
}

// The last cell field has the wishes. If the closure makes too many cells, the level goes up.
template <int D>
void ForestEnrichment<D>::refine_within_limit(Outcome& outcome, double added, Fields& fields,
                                              Timers& timers) {
  const Array<double> wishes = fields.cells.back();
  fields.cells.pop_back();
  const GlobalIndex before = outcome.forest.global_cells();
  for (int tries = 0; before < options_.max_cells; level_ += 0.25 * (1 << min(tries++, 20))) {
    Marks marks;
    const bool is_wanted = timers.time(Phase::estimate, [&] {
      marks = marks_up(Depths<D>(outcome.forest, max_level_), wishes, level_);
      return has_positive(outcome.forest.comm(), marking_label, marks);
    });
    if (!is_wanted) break;
    Forest<D> finer = outcome.forest;
    Fields carried = fields;
    outcome.balancing = balancer_.refine(finer, marks, false, carried, timers);
    if (tries == 0)
      this->learn(yield_.added, static_cast<double>(finer.global_cells() - before), added);
    if (finer.global_cells() > options_.max_cells) continue;
    outcome.forest = finer;
    outcome.has_refined = true;
    fields = carried;
    return;
  }
  outcome.balancing =
      outcome.has_coarsened ? balancer_.balance(outcome.forest, fields, timers) : Balancing{};
}

template <int D>
typename ForestEnrichment<D>::Outcome ForestEnrichment<D>::adapt(const Scheme<D>& scheme,
                                                                 const Array<double>& indicator,
                                                                 bool is_start, Fields& fields,
                                                                 Timers& timers) {
  const LeafMesh<D>& mesh = scheme.mesh();
  timers.time(Phase::refine, [&] {
    fields = carry(mesh, {}, 0, false, this->flow_.shapes.has_shapes);
    if (!is_start)
      fields.cells = as_fields(mesh.forest, scheme.accepted().nodes, scheme.tiles().nodes);
  });
  Outcome outcome{mesh.forest, {}, false, false};
  Forecast forecast{};
  Marks marks;
  timers.time(Phase::estimate, [&] {
    fields.cells.push_back(
        slice(this->wishes_of(mesh, indicator, depths_of(mesh.cells)), 0, mesh.cells.owned_cells));
    forecast = choose_level(mesh.forest, fields.cells.back(), !is_start);
    marks =
        marks_down(Depths<D>(mesh.forest, max_level_), fields.cells.back(), level_ - reluctance_);
  });
  if (forecast.removed > 0) {
    outcome.forest =
        timers.time(Phase::refine, [&] { return coarsen(mesh.forest, marks, fields); });
    const GlobalIndex removed = mesh.forest.global_cells() - outcome.forest.global_cells();
    this->learn(yield_.removed, static_cast<double>(removed), forecast.removed);
    outcome.has_coarsened = removed > 0;
  }
  refine_within_limit(outcome, forecast.added, fields, timers);
  return outcome;
}

template class ForestEnrichment<2>;
template class ForestEnrichment<3>;

}  // namespace coppice::detail
