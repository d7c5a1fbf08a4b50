// The steps of a Scheme whose cells are in classes.
#include <coppice/solvers/flow/detail/scheme.hpp>

namespace coppice::detail {
namespace {

constexpr const char* local_steps_label = "coppice::solvers::local_steps";

}  // namespace

template <int D>
const StepClasses& Scheme<D>::classify() {
  if (!classes_) classes_ = classify_steps(mesh_, tiles_, accepted_.rates, longest_local_step());
  return *classes_;
}

template <int D>
void Scheme<D>::make_groups() {
  const Array<std::uint8_t> classes = classes_->of_cells;
  if (!interface_storage_) interface_storage_.emplace(mesh_.cells, tiles_.nodes);
  if (length(between_) == 0)
    between_ = allocate<State<D>>(local_steps_label, trial_.nodes.extent(0));
  std::vector<Array<Index>> members;
  for (ClassInterfaces<D>& interfaces : ClassInterfaces<D>::of(mesh_.cells, facet_halo_, *classes_,
                                                               *interface_storage_, tiles_.nodes)) {
    const auto own = static_cast<int>(groups_.size());
    groups_.push_back({tiles_of_class(tiles_, mesh_.cells, classes, own),
                       std::move(interfaces),
                       beyond_.facets_of(classes, own),
                       {}});
    members.push_back(groups_.back().tiles.members);
  }
  if (!limiter_) return;
  std::vector<Limiter<D>> limiters = limiter_->of_classes(classes, members);
  for (std::size_t own = 0; own < groups_.size(); ++own)
    groups_[own].limiter = std::move(limiters[own]);
}

template <int D>
void Scheme<D>::run(const Group& group, const Stage<D>& stage, double time,
                    const Progress& progress) {
  set_boundary(time);
  group.interfaces.show_neighbours(stage.from, trial_.nodes, progress);
  sweep(group.tiles, group.interfaces.halo(), &group.boundary, stage);
}

// The trial holds each cell's latest whole step. Faster classes take theirs between the two stages,
// so that the second finds them at its time.
template <int D>
void Scheme<D>::advance_class(int own, double time, double step, Progress progress) {
  const Group& group = groups_[own];
  const Array<State<D>> nodes = trial_.nodes;
  const auto later = [&](double share) {
    Progress result = progress;
    for (int slower = own; slower <= classes_->top; ++slower) {
      result[slower] += std::ldexp(share, own - slower);
    }
    return result;
  };
  progress[own] = 0;
  Stage<D> stage{flow_->gamma,
                 nodes,
                 {},
                 step,
                 {},
                 between_,
                 limiter_ ? means_ : between_,
                 limiter_ ? Array<double>{} : trial_.rates,
                 failed_,
                 interface_storage_->passed,
                 band_.shares()};
  group.interfaces.forget_fluxes();
  run(group, stage, time, progress);
  if (limiter_) group.limiter->apply(between_, means_);
  if (own > 0) {
    group.interfaces.keep(nodes, between_);
    advance_class(own - 1, time, step / 2, progress);
    advance_class(own - 1, time + step / 2, step / 2, later(0.5));
    group.interfaces.restore(nodes, between_);
  }
  if (limiter_) {
    stage.from = between_;
    stage.base = stage.to = nodes;
    stage.rates = trial_.rates;
    run(group, stage, time + step, later(1));
  } else {
    scatter(local_steps_label, gather(local_steps_label, between_, group.tiles.members),
            group.tiles.members, nodes);
  }
  group.interfaces.correct(tiles_.links, nodes, means_, failed_);
  if (limiter_) group.limiter->apply(nodes, means_);
}

#define INSTANTIATE(D)                               \
  template const StepClasses& Scheme<D>::classify(); \
  template void Scheme<D>::make_groups();            \
  template void Scheme<D>::advance_class(int, double, double, Progress);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
