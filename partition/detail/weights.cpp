#include <coppice/partition/detail/weights.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/kernels/scan.hpp>

#include <limits>

namespace coppice::detail {

Array<GlobalIndex> local_prefix_sums(const Communicator& comm, const Array<double>& weights,
                                     GlobalIndex global_cells) {
  const char* label = "coppice::partition::sum_weights";
  constexpr double invalid = std::numeric_limits<double>::infinity();
  const double heaviest = comm.max(maximum<double>(
      label, length(weights),
      KOKKOS_LAMBDA(Index cell) { return weights(cell) >= 0 ? weights(cell) : invalid; }));
  if (heaviest == invalid) {
    throw Error("a cell's weight is negative or not finite; give weights of zero or more");
  }
  // A power of two, so that small whole weights stay exact, and so low that no sum overflows.
  const auto unit = static_cast<double>(GlobalIndex{1} << (60 - std::ilogb(2 * global_cells)));
  const double divisor = heaviest > 0 ? std::ldexp(1.0, std::ilogb(heaviest)) : 0;
  return offsets_of<GlobalIndex>(
             label, length(weights),
             KOKKOS_LAMBDA(Index cell) {
               return static_cast<GlobalIndex>(divisor > 0 ? weights(cell) / divisor * unit : unit);
             })
      .first;
}

}  // namespace coppice::detail
