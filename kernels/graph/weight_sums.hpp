// The sums of the owned cells' weights, in a fixed point that every rank shares.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/array.hpp>

namespace coppice::detail {

/// The weight of a subtree that this rank owns is the difference of two prefix sums. Only one in
/// each block is stored, so the summation reads the weights once and writes next to nothing.
struct WeightSums {
  static constexpr Index block = on_host ? 256 : 8;

  Array<double> weights;
  Tuple<double, 2> scales;  ///< Powers of two, as their product may be out of range.
  double offset;            ///< Whole units that each cell has besides.
  Array<GlobalIndex> before_block;

  /// A weight is below 2^51 units, so that adding 2^52 rounds it into the low bits. Unlike a
  /// conversion, this has a vector instruction on every CPU.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION std::uint64_t units(double weight) const {
    return bits_of(weight * scales[0] * scales[1] + (0x1p52 + offset)) - bits_of(0x1p52);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex of(Index cell) const {
    return static_cast<GlobalIndex>(units(weights(cell)));
  }

  /// For a cell, or the number of cells.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex before(Index cell) const {
    GlobalIndex sum = before_block(cell / block);
    for (Index i = cell - cell % block; i < cell; ++i) sum += of(i);
    return sum;
  }

  /// Of all ranks' cells. Collective.
  [[nodiscard]] GlobalIndex total(const Communicator& comm) const {
    return comm.sum(read(before_block, length(before_block) - 1));
  }
};

/// The weight before part `part`, if all parts weigh the same.
KOKKOS_INLINE_FUNCTION GlobalIndex even_start(GlobalIndex total, int part, int parts) {
  return total / parts * part + total % parts * part / parts;
}

/// The sum of this rank's weights, as they are.
double load_of(const Array<double>& weights);

/// Throws Error for a weight that is negative or not finite. All zero means all equal. Collective.
WeightSums sum_weights(const Communicator& comm, const Array<double>& weights,
                       GlobalIndex global_cells);

}  // namespace coppice::detail
