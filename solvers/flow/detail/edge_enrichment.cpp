#include <coppice/solvers/flow/detail/edge_enrichment.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/mesh/remesh/sizes.hpp>
#include <coppice/partition/balance/remesher.hpp>
#include <coppice/solvers/flow/detail/neighbour_maximum.hpp>
#include <coppice/solvers/flow/detail/transfer.hpp>

namespace coppice::detail {
namespace {

constexpr const char* edges_label = "coppice::solvers::edge_enrichment";

// How often the level is raised for a mesh that has too many cells, before the old one is kept.
constexpr int most_tries = 6;

template <int D>
Array<double> depths_of(const Cells<D>& cells, double input_measure) {
  return tabulate<double>(
      edges_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        return 1.4426950408889634 *
               math::log(input_measure / Shape<D>(cells.corners(cell)).measure());
      });
}

// The depth that a wish comes to. Edges may be half too long, so it is a little deeper, for a cell
// above the threshold to be split. Edges get at most four times as long as the input's.
template <int D>
struct Aim {
  double level;
  int max_level;

  KOKKOS_INLINE_FUNCTION double operator()(double wish) const {
    return max(-2.0 * D, min(wish - level + 0.4 * D, 1.0 * max_level));
  }
};

// One round at most halves the edges.
template <int D>
double predicted_cells(const Communicator& comm, const Array<double>& depths,
                       const Array<double>& wishes, const Aim<D>& aim, bool may_coarsen) {
  return global_sum(
      comm, edges_label, length(depths), KOKKOS_LAMBDA(Index cell) {
        const double change = min(aim(wishes(cell)) - depths(cell), 1.0 * D);
        return math::exp(0.6931471805599453 * (may_coarsen ? change : max(change, 0.0)));
      });
}

template <int D>
Array<double> sizes_for(const LeafMesh<D>& mesh, const Array<double>& wishes, const Aim<D>& aim,
                        double input_measure) {
  Array<double> sizes = greatest_at_vertices(mesh, wishes);
  const double input_size = std::pow(input_measure / unit_measure<D>, 1.0 / D);
  for_each(
      edges_label, length(sizes), KOKKOS_LAMBDA(Index v) {
        sizes(v) = input_size * math::exp(-0.6931471805599453 / D * aim(sizes(v)));
      });
  return sizes;
}

// A cell has its mean, and then any nodes. Projection keeps each component within its old range,
// but may still leave no positive pressure. The means, carried as constants, then stand in.
template <int D>
FlatValues values_of(const Scheme<D>& scheme) {
  const Array<State<D>> states = scheme.accepted().nodes;
  const int nodes = scheme.tiles().nodes;
  const int width = nodes == 1 ? 1 : nodes + 1;
  const auto rows = tabulate<State<D>>(
      edges_label, scheme.mesh().cells.owned_cells * width, KOKKOS_LAMBDA(Index i) {
        return i % width == 0 ? mean_state<D>(states, nodes, i / width)
                              : states(i / width * nodes + i % width - 1);
      });
  return {0, D + 2, nodes == 1 ? 0 : D + 2, {}, recast<double>(rows)};
}

template <int D>
Array<State<D>> states_of(const CoarseResult<D>& planted, int nodes) {
  Array<State<D>> rows = recast<State<D>>(planted.values.cells);
  if (nodes == 1) return rows;
  const Index cells = planted.mesh.cells.owned_cells;
  auto states = tabulate<State<D>>(
      edges_label, cells * nodes, KOKKOS_LAMBDA(Index i) { return rows(i + i / nodes + 1); });
  if (have_physical_means<D>(planted.mesh.comm(), states, nodes)) return states;
  return tabulate<State<D>>(
      edges_label, cells * nodes, KOKKOS_LAMBDA(Index i) { return rows(i / nodes * (nodes + 1)); });
}

Array<Index> cells_above(const Array<double>& depths, double depth) {
  return select(
      edges_label, length(depths), KOKKOS_LAMBDA(Index cell) { return depths(cell) < depth; });
}

// A new forest is distributed evenly in its stored order, as `reftree` would do with that order. It
// is too short-lived to repay ordering by its graph.
BalanceOptions for_new_forests(BalanceOptions options) {
  if (options.root_order == RootOrdering::automatic) options.root_order = RootOrdering::hilbert;
  const bool is_reftree = options.method == Partitioner::reftree && options.smoothing == 0 &&
                          options.root_order == RootOrdering::hilbert && !options.custom;
  if (!is_reftree && is_finite(options.limit)) options.limit = 0;
  return options;
}

}  // namespace

// Walls with no shape stay exactly as they are, or they would wear away over many adaptations.
template <int D>
EdgeEnrichment<D>::EdgeEnrichment(const Forest<D>& forest, const BoundFlow& flow,
                                  const FlowOptions& options)
    : FlowEnrichment<D>(forest, flow, options),
      remeshing_{{}, 0, {}, options.balance},
      memory_(remeshing_memory(forest, options.balance, this->bytes_per_cell())),
      balancer_(for_new_forests(this->balancing())) {}

template <int D>
void EdgeEnrichment<D>::enter(CheckpointRecords& stored) {
  stored.entry("threshold_level", level_);
  stored.entry("input_measure", input_measure_);
  stored.entry("yield", yield_);
  stored.require(input_measure_ > 0 && is_finite(input_measure_), "input_measure");
}

// An edge is split once it is half too long, and a cell's longest is above the mean.
template <int D>
Array<Index> EdgeEnrichment<D>::refinable(const LeafMesh<D>& mesh) const {
  return cells_above(depths_of(mesh.cells, input_measure_), max_level_ - 0.6 * D - 0.5);
}

template <int D>
typename EdgeEnrichment<D>::Outcome EdgeEnrichment<D>::adapt(const Scheme<D>& scheme,
                                                             const Array<double>& indicator,
                                                             bool is_start, Fields& fields,
                                                             Timers& timers) {
  const LeafMesh<D>& mesh = scheme.mesh();
  const GlobalIndex most = max(options_.max_cells, mesh.forest.global_cells());
  Array<double> wishes;
  double predicted = 0;
  timers.time(Phase::estimate, [&] {
    const Array<double> depths = depths_of(mesh.cells, input_measure_);
    wishes = this->wishes_of(mesh, indicator, depths);
    const auto fits = [&](double level) {
      predicted = predicted_cells<D>(mesh.comm(), depths, wishes, {level, max_level_}, !is_start);
      return yield_ * predicted <= 0.95 * static_cast<double>(options_.max_cells);
    };
    level_ = this->lowest();
    if (fits(level_)) return;
    double step = 64;  // The least level that fits is at most so much higher.
    for (int halvings = 0; halvings < 10; ++halvings) {
      step /= 2;
      if (!fits(level_ + step)) level_ += step;
    }
    level_ += step;
    fits(level_);
  });
  for (int tries = 0; tries < most_tries; level_ += 0.25 * (1 << tries++)) {
    Remesher<D> remesher = timers.time(Phase::refine, [&] {
      return Remesher<D>(mesh, is_start ? FlatValues{} : values_of(scheme), this->flow_.shapes,
                         remeshing_, memory_, timers,
                         sizes_for<D>(mesh, wishes, {level_, max_level_}, input_measure_));
    });
    if (!is_start) remesher.coarsen(Effort::light);
    remesher.refine(Effort::light);
    remesher.optimise(Effort::light);
    const RemeshRound round = remesher.end_round();
    if (tries == 0) this->learn(yield_, static_cast<double>(round.cells), predicted);
    if (round.cells > most) continue;
    Outcome outcome{mesh.forest, round.balancing, round.collapsed > 0, round.added > 0};
    if (!outcome.has_coarsened && !outcome.has_refined) return outcome;
    timers.time(Phase::refine, [&] {
      const CoarseResult<D> planted = to_coarse_mesh(remesher.mesh(), mesh.forest.refinement());
      const int nodes = scheme.tiles().nodes;
      outcome.forest = planted.mesh.forest;
      if (!is_start) fields.cells = as_fields(outcome.forest, states_of(planted, nodes), nodes);
    });
    const Balancing distributed = balancer_.balance(outcome.forest, fields, timers);
    outcome.balancing.cells += distributed.cells;
    outcome.balancing.bytes += distributed.bytes;
    return outcome;
  }
  return {mesh.forest, {}, false, false};
}

template class EdgeEnrichment<2>;
template class EdgeEnrichment<3>;

}  // namespace coppice::detail
