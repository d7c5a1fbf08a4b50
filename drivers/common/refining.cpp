#include <coppice/drivers/common/refining.hpp>

#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/signals.hpp>
#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/mesh/forest/limits.hpp>

#include <fmt/format.h>

#include <cmath>

namespace coppice::drivers {

Formula marking_formula(const Options& options) {
  return options.surface ? Formula(*options.surface, {}, "--surface")
         : options.where ? Formula(*options.where, {}, "--where")
                         : Formula();
}

void check_uniform_steps(const Communicator& comm, const MeshMetadata& coarse, int steps) {
  const double room = static_cast<double>(detail::most_leaves) * comm.size() / coarse.global_cells;
  const int most = std::max(0, std::ilogb(room) / coarse.dimension);
  if (steps <= most) return;
  throw Error(
      fmt::format("{} uniform steps would put more than {} cells on a rank; take at most {}, "
                  "or use more ranks",
                  steps, detail::most_leaves, most),
      Error::Kind::limit);
}

namespace {

// With --compare, a method's own settings may come without it.
BalanceOptions refining_balance(const Options& options) {
  BalanceOptions settings = options.applied_to({});
  if (options.compare)
    static_cast<PartitionOptions&>(settings) = settings.for_method(settings.method);
  return settings;
}

}  // namespace

template <int D>
Refining<D>::Refining(const DistributedMesh& coarse, const Options& options, Formula formula,
                      Timers& timers)
    : forest(timers.time(Phase::read,
                         [&] {
                           return Forest<D>(
                               coarse,
                               refinement_named(options.refinement.value_or(refinement_names[0])));
                         })),
      options_(options),
      formula_(std::move(formula)),
      timers_(timers),
      balancer_(refining_balance(options)) {}

template <int D>
Balancing Refining<D>::step(Forest<D>& changed, Fields& fields) {
  const Marks marks = timers_.time(Phase::refine, [&] {
    if (options_.surface) return mark_surface(changed, formula_, 1);
    if (options_.where) return mark_where(changed, formula_, 1);
    return mark_all(changed.owned_cells(), D);
  });
  return balancer_.refine(changed, marks, !options_.surface && !options_.where, fields, timers_);
}

template <int D>
void Refining<D>::run(int count, const std::function<void(const Step&)>& on_step) {
  const auto record = [&](const Balancing& balancing) {
    timers_.time(Phase::output, [&] {
      steps.push_back(describe_step(forest, balancing));
      if (on_step) on_step(steps.back());
    });
  };
  if (!options_.surface && !options_.where)
    check_uniform_steps(forest.comm(), *forest.metadata(), count);
  record({});
  for (int taken = 0; taken < count; ++taken) {
    if (forest.comm().any(was_signalled())) {
      limit_ = interruption(options_);
      return;
    }
    Fields nothing;
    Forest<D> next = forest;
    Balancing balancing;
    try {
      balancing = step(next, nothing);
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::limit || !detail::have_all_failed(forest.comm())) throw;
      limit_ = error;
      return;
    }
    if (next.global_cells() == forest.global_cells()) {  // No later step would differ.
      is_idle_ = taken == 0;
      return;
    }
    if (options_.command == Options::Command::partition) earlier = forest;
    forest = next;
    record(balancing);
  }
}

template <int D>
void Refining<D>::repeat_last_step(Fields& fields) {
  forest = *earlier;
  step(forest, fields);
}

template <int D>
void Refining<D>::conclude() const {
  if (limit_) throw Error(*limit_);
  if (!is_idle_) return;
  notify(forest.comm(),
         "the formula chose no cell, so the mesh is as it was; a coarse mesh can miss a small "
         "feature");
}

template class Refining<2>;
template class Refining<3>;

}  // namespace coppice::drivers
