#include <coppice/partition/rebalance.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/detail/families.hpp>
#include <coppice/mesh/migrate.hpp>
#include <coppice/partition/quality.hpp>
#include <coppice/partition/reftree.hpp>

namespace coppice {
namespace {

// The number of cells that each cell's mark will make of it.
template <int D>
struct Prediction {
  Marks marks;
  detail::Trees<D> trees;
  Array<Index> cell_to_leaf;

  KOKKOS_INLINE_FUNCTION double operator()(Index cell) const {
    const auto power = [](int levels) {
      return static_cast<double>(std::uint64_t{1} << detail::min(levels, 63));
    };
    if (trees.rule != Refinement::red_green || marks(cell) == 0) return power(marks(cell));
    const int siblings = trees.templates.list(trees.origins(cell_to_leaf(cell)).rule_state).count;
    return power((marks(cell) + D - 1) / D * D) / siblings;
  }
};

GlobalIndex count_leaving(const Array<int>& destinations, int rank) {
  return detail::integer_sum<GlobalIndex>(
      "coppice::partition::count_leaving", length(destinations),
      KOKKOS_LAMBDA(Index cell) { return destinations(cell) != rank ? 1 : 0; });
}

}  // namespace

template <int D>
GlobalIndex rebalance(Forest<D>& forest, Marks& marks, Fields& fields, double limit,
                      Timers& timers) {
  const Communicator comm = forest.comm();
  Array<int> destinations;
  const GlobalIndex moving = timers.time(Phase::partition, [&]() -> GlobalIndex {
    const char* label = "coppice::partition::predicted_weights";
    comm.together([&] { detail::check_lengths(forest, marks, fields); });
    const Prediction<D> weight{marks, forest.trees(), forest.ownership().cell_to_leaf};
    if (imbalance(comm, detail::sum(label, length(marks), weight)) <= limit) return 0;
    destinations = reftree(forest, tabulate<double>(label, length(marks), weight), comm.size());
    detail::keep_siblings_together(forest, destinations);
    return comm.sum(count_leaving(destinations, comm.rank()));
  });
  if (moving == 0) return 0;
  timers.time(Phase::migrate, [&] { forest = migrate(forest, destinations, marks, fields); });
  return moving;
}

template GlobalIndex rebalance(Forest<2>&, Marks&, Fields&, double, Timers&);
template GlobalIndex rebalance(Forest<3>&, Marks&, Fields&, double, Timers&);

}  // namespace coppice
