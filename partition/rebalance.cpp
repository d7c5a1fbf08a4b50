#include <coppice/partition/rebalance.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/migrate.hpp>
#include <coppice/partition/quality.hpp>
#include <coppice/partition/reftree.hpp>

namespace coppice {
namespace {

KOKKOS_INLINE_FUNCTION double predicted_weight(int mark) {
  return static_cast<double>(std::uint64_t{1} << detail::min(mark, 63));
}

double predicted_load(const Marks& marks) {
  return detail::sum(
      "coppice::partition::predicted_load", length(marks),
      KOKKOS_LAMBDA(Index cell) { return predicted_weight(marks(cell)); });
}

Array<double> predicted_weights(const Marks& marks) {
  return tabulate<double>(
      "coppice::partition::predicted_weights", length(marks),
      KOKKOS_LAMBDA(Index cell) { return predicted_weight(marks(cell)); });
}

GlobalIndex count_leaving(const Array<int>& destinations, int rank) {
  return detail::integer_sum<GlobalIndex>(
      "coppice::partition::count_leaving", length(destinations),
      KOKKOS_LAMBDA(Index cell) { return destinations(cell) != rank ? 1 : 0; });
}

template <class To, class From>
Array<To> converted(const Array<From>& values) {
  return tabulate<To>(
      "coppice::partition::convert_marks", length(values),
      KOKKOS_LAMBDA(Index i) { return static_cast<To>(values(i)); });
}

}  // namespace

template <int D>
GlobalIndex rebalance(Forest<D>& forest, Marks& marks, Fields& fields, double limit,
                      Timers& timers) {
  const Communicator comm = forest.comm();
  Array<int> destinations;
  const GlobalIndex moving = timers.time(Phase::partition, [&]() -> GlobalIndex {
    if (imbalance(comm, predicted_load(marks)) <= limit) return 0;
    destinations = reftree(forest, predicted_weights(marks), comm.size());
    return comm.sum(count_leaving(destinations, comm.rank()));
  });
  if (moving == 0) return 0;
  timers.time(Phase::migrate, [&] {
    Fields carried = fields;
    carried.cells.push_back(converted<double>(marks));
    forest = migrate(forest, destinations, carried);
    marks = converted<std::uint8_t>(carried.cells.back());
    carried.cells.pop_back();
    fields = carried;
  });
  return moving;
}

template GlobalIndex rebalance(Forest<2>&, Marks&, Fields&, double, Timers&);
template GlobalIndex rebalance(Forest<3>&, Marks&, Fields&, double, Timers&);

}  // namespace coppice
