#include <coppice/solvers/flow/detail/scheme.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/io/checkpoint_records.hpp>

namespace coppice::detail {
namespace {

constexpr const char* scheme_label = "coppice::solvers::flow_states";

// For the ghosts that share a facet with an owned cell. Most share only a vertex.
template <int D>
Halo facet_halo(const LeafMesh<D>& mesh) {
  const Array<Simplex<D>> neighbours = mesh.cells.neighbours;
  const Array<Index> shared = mesh.cell_halo().sources();
  const auto is_beside = filled<std::uint8_t>(scheme_label, mesh.cells.cell_count(), 0);
  for_each(
      scheme_label, length(shared) * (D + 1), KOKKOS_LAMBDA(Index i) {
        const Index other = neighbours(shared(i / (D + 1)))[i % (D + 1)];
        if (other != none) is_beside(other) = 1;
      });
  return mesh.cell_halo().only(gather(scheme_label, is_beside, mesh.cell_halo().targets()));
}

// Sets means(first + i) for the cells that `states` has.
template <int D>
void find_means(const Array<State<D>>& states, int nodes, const Array<State<D>>& means,
                Index first) {
  for_each(
      scheme_label, length(states) / nodes,
      KOKKOS_LAMBDA(Index i) { means(first + i) = mean_state<D>(states, nodes, i); });
}

template <class T>
void overwrite(const Array<T>& target, const Array<T>& values) {
  for_each(
      scheme_label, length(values), KOKKOS_LAMBDA(Index i) { target(i) = values(i); });
}

template <int D>
bool are_physical(const Array<State<D>>& states, int nodes, const Array<double>& rates) {
  return find_first(
             scheme_label, length(rates), KOKKOS_LAMBDA(Index cell) {
               return !is_physical<D>(mean_state<D>(states, nodes, cell)) || !(rates(cell) > 0);
             }) == none;
}

void forget(const Array<Index>& failed) {
  for_each(
      scheme_label, 1, KOKKOS_LAMBDA(Index) { failed(0) = none; });
}

}  // namespace

template <int D>
Scheme<D>::Scheme(const LeafMesh<D>& mesh, const BoundFlow& flow, const Array<State<D>>& states,
                  int nodes, double time)
    : mesh_(mesh),
      flow_(&flow),
      tiles_(make_tiles(mesh, nodes)),
      facet_halo_(facet_halo(mesh)),
      halo_(facet_halo_.widened(nodes)),
      beyond_(mesh, tiles_, flow, time),
      failed_(filled(scheme_label, 1, none)) {
  const Index owned = mesh.cells.owned_cells;
  const std::size_t count = static_cast<std::size_t>(tiles_.all_cells()) * nodes;
  accepted_ = {extended(scheme_label, states, count), allocate<double>(scheme_label, owned)};
  trial_ = {allocate<State<D>>(scheme_label, count), allocate<double>(scheme_label, owned)};
  latest_ = means_ = accepted_.nodes;
  if (nodes > 1) {
    between_ = allocate<State<D>>(scheme_label, count);
    means_ = allocate<State<D>>(scheme_label, tiles_.all_cells());
    find_means<D>(states, nodes, means_, 0);
    find_means<D>(beyond_.given, nodes, means_, tiles_.first_virtual);
    limiter_.emplace(mesh).apply(accepted_.nodes, means_);
  }
  find_rates(tiles_, means_, flow.gamma, accepted_.rates);
  band_.renew(mesh_, tiles_, accepted_.nodes, flow.gamma, false);
}

// A step of several classes is as long as many others.
template <int D>
void Scheme<D>::accept() {
  std::swap(accepted_, trial_);
  if (band_.grow_older() || classes_)
    band_.renew(mesh_, tiles_, accepted_.nodes, flow_->gamma, freezes_ > 0);
  classes_.reset();
  groups_.clear();
}

template <int D>
void Scheme<D>::freeze() {
  ++freezes_;
  if (!limiter_) return;
  if (freezes_ == 1) limiter_->freeze(filled(scheme_label, mesh_.cells.owned_cells, State<D>{}));
  limiter_->set_leeway(freezes_ == 1 ? 0.1 : 0);
}

// Limiting again, or finding the means and the rates anew, would round differently.
template <int D>
void Scheme<D>::save(Checkpoint<D>& checkpoint) const {
  const std::size_t owned = mesh_.cells.owned_cells;
  checkpoint.cells.push_back({"state",
                              recast<double>(slice(accepted_.nodes, 0, owned * tiles_.nodes)),
                              (D + 2) * tiles_.nodes});
  checkpoint.cells.push_back({"rate", accepted_.rates});
  band_.save(checkpoint);
  checkpoint.records.numbers["freezes"] = {static_cast<double>(freezes_)};
  if (!limiter_) return;
  checkpoint.cells.push_back({"mean", recast<double>(slice(means_, 0, owned)), D + 2});
  if (freezes_ > 0)
    checkpoint.cells.push_back({"limiter", recast<double>(limiter_->shares()), D + 2});
}

template <int D>
Scheme<D> Scheme<D>::from(const Checkpoint<D>& checkpoint, const BoundFlow& flow, int nodes,
                          double time) {
  const std::string& source = checkpoint.source;
  const auto states =
      recast<State<D>>(field_of(checkpoint.cells, "state", (D + 2) * nodes, source));
  const bool is_sound =
      are_physical<D>(states, nodes, field_of(checkpoint.cells, "rate", 1, source));
  CheckpointRecords::restoring(checkpoint.records, source)
      .require(!checkpoint.mesh.comm().any(!is_sound), "state");
  Scheme scheme(mesh_of(checkpoint, flow.shapes.has_shapes), flow, states, nodes, time);
  scheme.restore(states, checkpoint);
  return scheme;
}

template <int D>
void Scheme<D>::restore(const Array<State<D>>& states, const Checkpoint<D>& checkpoint) {
  overwrite(accepted_.nodes, states);
  overwrite(accepted_.rates, field_of(checkpoint.cells, "rate", 1, checkpoint.source));
  band_.restore(checkpoint, mesh_, tiles_);
  CheckpointRecords stored = CheckpointRecords::restoring(checkpoint.records, checkpoint.source);
  int freezes = 0;
  if (stored.has("freezes")) stored.entry("freezes", freezes);
  while (freezes_ < min(freezes, 2)) freeze();
  if (!limiter_) return;
  overwrite(means_, recast<State<D>>(field_of(checkpoint.cells, "mean", D + 2, checkpoint.source)));
  mesh_.cell_halo().update(means_);
  if (freezes_ == 0) return;
  overwrite(limiter_->shares(),
            recast<State<D>>(field_of(checkpoint.cells, "limiter", D + 2, checkpoint.source)));
}

template <int D>
double Scheme<D>::longest_step(const Snapshot<D>& snapshot) const {
  const Array<double> rates = snapshot.rates;
  const double fastest = maximum<double>(
      "coppice::solvers::fastest_rate", length(rates), KOKKOS_LAMBDA(Index i) { return rates(i); });
  return fastest > 0 ? longest_local_step() / fastest : std::numeric_limits<double>::max();
}

template <int D>
void Scheme<D>::set_boundary(double time) {
  if (!flow_->has_timed_boundary) return;
  beyond_.given = given_states(mesh_, tiles_, *flow_, time);
  if (limiter_) find_means<D>(beyond_.given, tiles_.nodes, means_, tiles_.first_virtual);
}

// The inner tiles need no ghosts, and run while those travel.
template <int D>
void Scheme<D>::sweep(const Tiles<D>& tiles, const Halo& halo, const Array<Index>* boundary,
                      const Stage<D>& stage) {
  halo.start(stage.from);
  beyond_.fill(stage.from, boundary);
  run_stage(tiles, tiles.inner, stage);
  halo.finish(stage.from);
  run_stage(tiles, tiles.border, stage);
}

template <int D>
void Scheme<D>::run(Stage<D> stage, double time) {
  set_boundary(time);
  latest_ = stage.to;
  if (!limiter_) means_ = stage.to;
  stage.means = means_;
  sweep(tiles_, halo_, nullptr, stage);
  if (limiter_) limiter_->apply(stage.to, means_);
}

template <int D>
void Scheme<D>::try_in_classes(double time, double step) {
  if (groups_.empty()) make_groups();
  const Array<State<D>> start = slice(accepted_.nodes, 0, accepted_.rates.extent(0) * tiles_.nodes);
  overwrite(trial_.nodes, start);
  latest_ = trial_.nodes;
  if (limiter_) {
    find_means<D>(start, tiles_.nodes, means_, 0);
    mesh_.cell_halo().update(means_);
  } else {
    means_ = latest_;
  }
  advance_class(classes_->top, time, step, {});
}

template <int D>
Index Scheme<D>::try_step(double time, double step, bool is_local) {
  const Array<double> local_rates = is_local ? accepted_.rates : Array<double>{};
  Stage<D> last{flow_->gamma, accepted_.nodes, {},      step, local_rates,   trial_.nodes,
                {},           trial_.rates,    failed_, {},   band_.shares()};
  if (limiter_ && !classes_) {
    Stage<D> first = last;
    first.to = last.from = between_;
    first.rates = {};
    last.base = accepted_.nodes;
    run(first, time);
  }
  classes_ ? try_in_classes(time, step) : run(last, limiter_ && !is_local ? time + step : time);
  const Index failed = read(failed_, 0);
  if (failed != none) forget(failed_);
  return failed;
}

template <int D>
Array<State<D>> Scheme<D>::latest_nodes() const {
  halo_.start(latest_);
  beyond_.fill(latest_);
  halo_.finish(latest_);
  return latest_;
}

template <int D>
Array<State<D>> Scheme<D>::latest_means() const {
  return limiter_ ? means_ : latest_nodes();
}

// Member by member, as local_steps.cpp has the others.
#define INSTANTIATE(D)                                                                            \
  template Scheme<D>::Scheme(const LeafMesh<D>&, const BoundFlow&, const Array<State<(D)>>&, int, \
                             double);                                                             \
  template void Scheme<D>::save(Checkpoint<D>&) const;                                            \
  template Scheme<D> Scheme<D>::from(const Checkpoint<D>&, const BoundFlow&, int, double);        \
  template void Scheme<D>::restore(const Array<State<(D)>>&, const Checkpoint<D>&);               \
  template double Scheme<D>::longest_step(const Snapshot<D>&) const;                              \
  template void Scheme<D>::set_boundary(double);                                                  \
  template void Scheme<D>::sweep(const Tiles<D>&, const Halo&, const Array<Index>*,               \
                                 const Stage<D>&);                                                \
  template void Scheme<D>::accept();                                                              \
  template void Scheme<D>::freeze();                                                              \
  template void Scheme<D>::run(Stage<D>, double);                                                 \
  template void Scheme<D>::try_in_classes(double, double);                                        \
  template Index Scheme<D>::try_step(double, double, bool);                                       \
  template Array<State<(D)>> Scheme<D>::latest_nodes() const;                                     \
  template Array<State<(D)>> Scheme<D>::latest_means() const;
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
