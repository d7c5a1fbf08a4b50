#include <coppice/solvers/detail/flow/adaptive_flow.hpp>

#include <coppice/kernels/lone_failure.hpp>
#include <coppice/kernels/reduce.hpp>
#include <coppice/solvers/detail/carried.hpp>
#include <coppice/solvers/detail/flow/transfer.hpp>

namespace coppice::detail {
namespace {

// That of an input cell of mean size, once it is as fine as it may be.
template <int D>
double finest_measure(const Trees<D>& trees, int max_level) {
  const double total = sum(
      "coppice::solvers::enrichment", length(trees.roots), KOKKOS_LAMBDA(Index root) {
        Corners<D> x;
        for (int k = 0; k <= D; ++k) x[k] = trees.vertices(trees.roots(root).corners[k]).point;
        return Shape<D>(x).measure();
      });
  return std::ldexp(total / length(trees.roots), -max_level);
}

template <int D>
Enrichment<D> enrichment_for(const Forest<D>& forest, const FlowOptions& options) {
  const double finest = finest_measure(forest.trees(), options.max_level_in(D));
  return {options, options.tol * FlowIndicator<D>::unit(options, finest),
          FlowIndicator<D>::decay(options)};
}

}  // namespace

template <int D>
AdaptiveFlow<D>::AdaptiveFlow(const Forest<D>& forest, const BoundFlow& flow,
                              const FlowOptions& options, Timers& timers)
    : flow_(flow),
      options_(options),
      timers_(timers),
      nodes_(options.degree == 0 ? 1 : D + 1),
      enrichment_(enrichment_for(forest, options)) {
  Fields fields;
  move_to(forest, fields, 0);
  // A feature may only show on a finer mesh, so there is a round to spare.
  for (int level = -D; level < options.max_level_in(D) && options.max_level != 0; level += D) {
    std::optional<typename Enrichment<D>::Outcome> outcome;
    try {
      outcome = enrich(true, fields);
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::limit || !have_all_failed(forest.comm())) throw;
      first_limit = error;
    }
    if (!outcome || !outcome->has_refined) break;
    move_to(outcome->forest, fields, 0);
  }
}

template <int D>
AdaptiveFlow<D>::AdaptiveFlow(const Checkpoint<D>& checkpoint, double time, const BoundFlow& flow,
                              const FlowOptions& options, Timers& timers)
    : flow_(flow),
      options_(options),
      timers_(timers),
      nodes_(options.degree == 0 ? 1 : D + 1),
      enrichment_(enrichment_for(checkpoint.mesh.forest, options)) {
  timers.time(Phase::read, [&] {
    enter(Ledger::restoring(checkpoint.records, checkpoint.source));
    take(Scheme<D>::from(checkpoint, flow, nodes_, time));
  });
}

template <int D>
void AdaptiveFlow<D>::enter(Ledger ledger) {
  enrichment_.enter(ledger);
  ledger.entry("notices", notices_);
}

template <int D>
Checkpoint<D> AdaptiveFlow<D>::checkpoint() {
  Checkpoint<D> result = checkpoint_on(scheme().mesh(), flow_.shapes.has_shapes);
  scheme().save(result);
  enter(Ledger::saving(result.records));
  return result;
}

template <int D>
void AdaptiveFlow<D>::take(Scheme<D> scheme) {
  const FlowIndicator<D> indicator(scheme, flow_, options_);
  const Array<Index> refinable = enrichment_.refinable(scheme.mesh().forest);
  on_mesh_.reset(new OnMesh{std::move(scheme), indicator, refinable});
}

// With no cell fields, it takes the initial state.
template <int D>
void AdaptiveFlow<D>::move_to(const Forest<D>& forest, Fields& fields, double time) {
  LeafMesh<D> mesh = timers_.time(Phase::refine, [&] {
    LeafMesh<D> made = make_leaf_mesh(forest);
    if (flow_.shapes.has_shapes) unload(made, flow_.shapes, fields, notices_);
    return made;
  });
  timers_.time(Phase::assemble, [&] {
    const Array<State<D>> states = fields.cells.empty() ? initial_states(mesh, flow_, nodes_)
                                                        : from_fields(forest, fields.cells, nodes_);
    fields = {};
    take(Scheme<D>(mesh, flow_, states, nodes_, time));
  });
  work.most_cells = max(work.most_cells, forest.global_cells());
}

template <int D>
typename Enrichment<D>::Outcome AdaptiveFlow<D>::enrich(bool is_start, Fields& fields) {
  const Scheme<D>& scheme = on_mesh_->scheme;
  timers_.time(Phase::estimate, [&] { on_mesh_->indicator.measure(scheme); });
  timers_.time(Phase::refine, [&] {
    fields = carry(scheme.mesh(), {}, 0, false, flow_.shapes.has_shapes);
    if (!is_start) fields.cells = as_fields(scheme.mesh().forest, scheme.accepted().nodes, nodes_);
  });
  auto outcome =
      enrichment_.adapt(scheme.mesh(), on_mesh_->indicator.values(), !is_start, fields, timers_);
  work.migrated += outcome.balancing.cells;
  work.migrated_bytes += outcome.balancing.bytes;
  return outcome;
}

template <int D>
bool AdaptiveFlow<D>::adapt(double time) {
  if (options_.max_level == 0) return false;
  Fields fields;
  const auto outcome = enrich(false, fields);
  if (!outcome.has_refined && !outcome.has_coarsened) return false;
  move_to(outcome.forest, fields, time);
  ++work.adaptations;
  return outcome.has_refined;
}

template <int D>
double AdaptiveFlow<D>::worst_excess() const {
  if (options_.max_level == 0) return 0;
  return on_mesh_->indicator.measure(on_mesh_->scheme, &on_mesh_->refinable) /
         enrichment_.threshold();
}

template class AdaptiveFlow<2>;
template class AdaptiveFlow<3>;

}  // namespace coppice::detail
