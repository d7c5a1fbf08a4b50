#include <coppice/partition/balance/rebalance.hpp>

#include <coppice/kernels/core/binned_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/partition/core/methods.hpp>

#include <fmt/format.h>

namespace coppice {
namespace {

// The number of cells that each cell's mark will make of it, times its cost if there is one.
template <int D>
struct Prediction {
  Marks marks;
  detail::Trees<D> trees;
  Array<Index> cell_to_leaf;
  Array<double> costs;
  double interior_weight = 0;  // Of each cell that will be split on the way.

  KOKKOS_INLINE_FUNCTION double operator()(Index cell) const {
    const double count = children(cell);
    const double splits = (count - 1) / (trees.rule == Refinement::red_green ? (1 << D) - 1 : 1);
    return (length(costs) > 0 ? costs(cell) * count : count) + interior_weight * splits;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double children(Index cell) const {
    const auto power = [](int levels) {
      return static_cast<double>(std::uint64_t{1} << detail::min(levels, 63));
    };
    if (trees.rule != Refinement::red_green || marks(cell) == 0) return power(marks(cell));
    const int siblings = trees.templates.list(trees.origins(cell_to_leaf(cell)).rule_state).count;
    return power((marks(cell) + D - 1) / D * D) / siblings;
  }
};

constexpr const char* rebalance_label = "coppice::partition::predicted_weights";

// The cells that this rank's marks will make, or their cost.
template <int D>
double predicted_load(const Forest<D>& forest, const Marks& marks, const Array<double>& costs) {
  return detail::sum(rebalance_label, length(marks),
                     Prediction<D>{marks, forest.trees(), forest.ownership().cell_to_leaf, costs});
}

void check_costs(const Array<double>& costs) {
  const Index bad = detail::find_first(
      rebalance_label, length(costs),
      KOKKOS_LAMBDA(Index cell) { return !(costs(cell) >= 0 && detail::is_finite(costs(cell))); });
  if (bad == none) return;
  throw Error(fmt::format("cell {} has the cost {}; give finite costs of zero or more", bad,
                          read(costs, bad)));
}

}  // namespace

template <int D>
Array<double> Balancer<D>::costs_in(const Fields& fields) const {
  if (!cost_field_) return {};
  if (*cost_field_ >= fields.cells.size() ||
      (*cost_field_ < fields.cell_components.size() && fields.cell_components[*cost_field_] != 1))
    throw Error("the cells' costs are not among their fields; give one value for each cell there");
  return fields.cells[*cost_field_];
}

template <int D>
void Balancer<D>::check(const Forest<D>& forest, const Marks& marks, const Fields& fields) const {
  forest.comm().together([&] {
    detail::check_lengths(forest, marks, fields);
    check_costs(costs_in(fields));
  });
}

template <int D>
Balancing Balancer<D>::balance(Forest<D>& forest, Marks& marks, Fields& fields, Timers& timers,
                               const LeafMesh<D>* mesh) {
  const double load = timers.time(Phase::partition, [&] {
    check(forest, marks, fields);
    return predicted_load(forest, marks, costs_in(fields));
  });
  return even_out(load, nullptr, forest, marks, fields, timers, mesh);
}

template <int D>
std::optional<Array<double>> Balancer<D>::weights_past_limit(double load,
                                                             const Array<double>* weights,
                                                             const Forest<D>& forest,
                                                             const Marks& marks,
                                                             const Fields& fields) const {
  const double interior = options_.interior_weight;
  const auto of_leaves = [&] {
    if (weights != nullptr) return *weights;
    return tabulate<double>(rebalance_label, length(marks),
                            Prediction<D>{marks, forest.trees(), forest.ownership().cell_to_leaf,
                                          costs_in(fields), interior});
  };
  if (!balances_levels() && interior == 0)  // Then no array is made unless cells will move.
    return imbalance(forest.comm(), load) > options_.limit ? std::optional(of_leaves())
                                                           : std::nullopt;
  const Array<double> leaves = of_leaves();
  const double found =
      balances_levels()
          ? level_imbalance(forest, leaves, marks)
          : imbalance(forest.comm(),
                      detail::load_of(detail::with_interior_weights(forest, leaves, interior)));
  return found > options_.limit ? std::optional(leaves) : std::nullopt;
}

template <int D>
Balancing Balancer<D>::even_out(double load, const Array<double>* weights, Forest<D>& forest,
                                Marks& marks, Fields& fields, Timers& timers,
                                const LeafMesh<D>* mesh) {
  const Communicator comm = forest.comm();
  Balancing done;
  Partition next;
  timers.time(Phase::partition, [&] {
    const std::optional<Array<double>> uneven =
        weights_past_limit(load, weights, forest, marks, fields);
    if (!uneven) return;
    const Partition now{filled(rebalance_label, length(marks), comm.rank()), 0, cuts_};
    detail::Task<D> task(forest, *uneven, comm.size(), options_, now,
                         mesh != nullptr ? std::optional(*mesh) : std::nullopt);
    task.marks = marks;
    next = detail::run_task(std::move(task), *uneven);
    detail::keep_siblings_together(forest, next.parts);
    cuts_ = next.cuts;
    done = {count_moved(comm, next.parts, now.parts), 0, next.iterations};
  });
  if (done.cells == 0) return done;
  timers.time(Phase::migrate, [&] {
    const GlobalIndex before = comm.traffic().bytes;
    forest = migrate(forest, next.parts, marks, fields);
    done.bytes = comm.sum(comm.traffic().bytes - before);
  });
  return done;
}

template <int D>
Balancing Balancer<D>::balance(Forest<D>& forest, Fields& fields, Timers& timers) {
  Marks unmarked = timers.time(Phase::partition, [&] {
    return filled<std::uint8_t>(rebalance_label, forest.owned_cells(), 0);
  });
  return balance(forest, unmarked, fields, timers);
}

template <int D>
Balancing Balancer<D>::balance(Forest<D>& forest, const Array<double>& weights, Fields& fields,
                               Timers& timers, const LeafMesh<D>* mesh) {
  Marks unmarked;
  const double load = timers.time(Phase::partition, [&] {
    unmarked = filled<std::uint8_t>(rebalance_label, forest.owned_cells(), 0);
    forest.comm().together([&] {
      detail::check_lengths(forest, unmarked, fields);
      detail::check_length("weights", length(weights), forest.owned_cells(), "owned cells");
    });
    return detail::load_of(weights);
  });
  return even_out(load, &weights, forest, unmarked, fields, timers, mesh);
}

template <int D>
Balancing Balancer<D>::refine(Forest<D>& forest, Marks marks, bool is_uniform, Fields& fields,
                              Timers& timers, const LeafMesh<D>* mesh) {
  const Communicator comm = forest.comm();
  const auto cells = static_cast<double>(forest.global_cells());
  const double load = timers.time(Phase::partition, [&] {
    check(forest, marks, fields);
    const double mine = predicted_load(forest, marks, {});
    memory_.admit(comm, cells, comm.sum(mine));
    return cost_field_ ? predicted_load(forest, marks, costs_in(fields)) : mine;
  });
  Balancing done;
  if (options_.predictive) done = even_out(load, nullptr, forest, marks, fields, timers, mesh);
  const double uneven = timers.time(Phase::refine, [&] {
    Fields carried = fields;
    const Forest<D> finer =
        is_uniform ? refine_uniformly(forest, carried) : coppice::refine(forest, marks, carried);
    memory_.admit(comm, cells, static_cast<double>(finer.global_cells()));
    forest = finer;
    fields = carried;
    return imbalance(forest.comm(), forest.owned_cells());
  });
  // The splits of the closure are not predicted, and a level has fewer cells to even them out.
  if (!options_.predictive || balances_levels()) {
    const Balancing more = balance(forest, fields, timers);
    done = {done.cells + more.cells, done.bytes + more.bytes, done.iterations + more.iterations};
  }
  done.refinement_imbalance = uneven;
  return done;
}

template class Balancer<2>;
template class Balancer<3>;

}  // namespace coppice
