#include <coppice/solvers/flow/detail/adaptive_flow.hpp>

#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/mesh/geometry/carried_fields.hpp>
#include <coppice/solvers/flow/detail/transfer.hpp>

namespace coppice::detail {

template <int D>
AdaptiveFlow<D>::AdaptiveFlow(const Forest<D>& forest, const BoundFlow& flow,
                              const FlowOptions& options, Timers& timers)
    : flow_(flow),
      options_(options),
      timers_(timers),
      nodes_(options.degree == 0 ? 1 : D + 1),
      enrichment_(
          timers.time(Phase::read, [&] { return FlowEnrichment<D>::of(forest, flow, options); })),
      step_balancer_(options.balance) {
  move_to(forest, {}, 0, true);
  if (options.max_level == 0) return;
  // A feature may only show on a finer mesh, so there is a round to spare.
  for (int level = -D; level < options.max_level_in(D); level += D) {
    if (!refine_at_start(true)) break;
  }
  // This leaves the threshold that steps are judged by.
  if (!first_limit) refine_at_start(false);
}

// Returns whether it has refined.
template <int D>
bool AdaptiveFlow<D>::refine_at_start(bool for_all_quantities) {
  timers_.time(Phase::estimate, [&] {
    const FlowIndicator<D>& indicator = on_mesh_->indicator;
    for_all_quantities ? indicator.measure_all(scheme()) : void(indicator.measure(scheme()));
  });
  Fields fields;
  std::optional<typename FlowEnrichment<D>::Outcome> outcome;
  try {
    outcome = enrich(true, fields);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::limit || !have_all_failed(scheme().mesh().comm())) throw;
    first_limit = error;
  }
  if (!outcome || !outcome->has_refined) return false;
  move_to(outcome->forest, std::move(fields), 0);
  return true;
}

template <int D>
AdaptiveFlow<D>::AdaptiveFlow(const Checkpoint<D>& checkpoint, double time, const BoundFlow& flow,
                              const FlowOptions& options, Timers& timers)
    : flow_(flow),
      options_(options),
      timers_(timers),
      nodes_(options.degree == 0 ? 1 : D + 1),
      enrichment_(timers.time(
          Phase::read,
          [&] { return FlowEnrichment<D>::of(checkpoint.mesh.forest, flow, options); })),
      step_balancer_(options.balance) {
  timers.time(Phase::read, [&] {
    enter(CheckpointRecords::restoring(checkpoint.records, checkpoint.source));
    take(Scheme<D>::from(checkpoint, flow, nodes_, time));
  });
}

template <int D>
void AdaptiveFlow<D>::enter(CheckpointRecords stored) {
  enrichment_->enter(stored);
  stored.entry("notices", notices_);
}

template <int D>
Checkpoint<D> AdaptiveFlow<D>::checkpoint() {
  Checkpoint<D> result = checkpoint_on(scheme().mesh(), flow_.shapes.has_shapes);
  result.has_own_mesh = options_.enrichment == Enrichment::edges;
  scheme().save(result);
  enter(CheckpointRecords::saving(result.records));
  return result;
}

template <int D>
void AdaptiveFlow<D>::take(Scheme<D> scheme) {
  const FlowIndicator<D> indicator(scheme, flow_, options_);
  const Array<Index> refinable = enrichment_->refinable(scheme.mesh());
  on_mesh_.reset(new OnMesh{std::move(scheme), indicator, refinable});
}

// With no cell fields, it takes the initial state.
template <int D>
void AdaptiveFlow<D>::set_up(const Forest<D>& forest, Fields fields, double time, bool is_input) {
  const bool is_straight = is_input || options_.enrichment == Enrichment::forest;
  LeafMesh<D> mesh = timers_.time(Phase::refine, [&] {
    LeafMesh<D> made = make_leaf_mesh(forest);
    if (flow_.shapes.has_shapes && is_straight) unload(made, flow_.shapes, 1, fields, notices_);
    return made;
  });
  timers_.time(Phase::assemble, [&] {
    const Array<State<D>> states = fields.cells.empty() ? initial_states(mesh, flow_, nodes_)
                                                        : from_fields(forest, fields.cells, nodes_);
    fields = {};
    take(Scheme<D>(mesh, flow_, states, nodes_, time));
  });
}

// The steps that cells take are only known on the new mesh, which is set up again if they move.
template <int D>
void AdaptiveFlow<D>::move_to(Forest<D> forest, Fields fields, double time, bool is_input) {
  work.most_cells = max(work.most_cells, forest.global_cells());
  if (!options_.has_step_classes()) return set_up(forest, std::move(fields), time, is_input);
  set_up(forest, fields, time, is_input);
  const Array<double> steps =
      timers_.time(Phase::solve, [&] { return scheme().classify().weights(forest.owned_cells()); });
  const Balancing balancing = step_balancer_.balance(forest, steps, fields, timers_);
  work.migrated += balancing.cells;
  work.migrated_bytes += balancing.bytes;
  if (balancing.cells > 0) set_up(forest, std::move(fields), time, is_input);
}

template <int D>
typename FlowEnrichment<D>::Outcome AdaptiveFlow<D>::enrich(bool is_start, Fields& fields) {
  auto outcome =
      enrichment_->adapt(scheme(), on_mesh_->indicator.values(), is_start, fields, timers_);
  work.migrated += outcome.balancing.cells;
  work.migrated_bytes += outcome.balancing.bytes;
  return outcome;
}

template <int D>
bool AdaptiveFlow<D>::adapt(double time) {
  if (options_.max_level == 0) return false;
  timers_.time(Phase::estimate, [&] { on_mesh_->indicator.measure(scheme()); });
  Fields fields;
  const auto outcome = enrich(false, fields);
  if (!outcome.has_refined && !outcome.has_coarsened) return false;
  move_to(outcome.forest, std::move(fields), time);
  ++work.adaptations;
  return outcome.has_refined;
}

template <int D>
double AdaptiveFlow<D>::worst_excess() const {
  if (options_.max_level == 0) return 0;
  return on_mesh_->indicator.measure(on_mesh_->scheme, &on_mesh_->refinable) /
         enrichment_->threshold();
}

template class AdaptiveFlow<2>;
template class AdaptiveFlow<3>;

}  // namespace coppice::detail
