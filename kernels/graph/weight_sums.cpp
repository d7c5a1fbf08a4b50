#include <coppice/kernels/graph/weight_sums.hpp>

#include <coppice/kernels/core/binned_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/scan.hpp>

namespace coppice::detail {
namespace {

constexpr int all_zero = -64;
constexpr int invalid = 2047;

// The biased exponent of a double, going on below 1 for a subnormal one. It is all that the fixed
// point depends on.
KOKKOS_FORCEINLINE_FUNCTION int magnitude(std::uint64_t bits) {
  if (bits >> 52U != 0) return min(static_cast<int>(bits >> 52U), int{invalid});
  if (bits == 0) return all_zero;
  return static_cast<int>(bits_of(static_cast<double>(bits)) >> 52U) - 1074;
}

int sampled_magnitude(const Array<double>& weights) {
  const Index stride = length(weights) / 1024 + 1;
  return maximum<int>(
      "coppice::partition::sample_weights", (length(weights) + stride - 1) / stride,
      KOKKOS_LAMBDA(Index i) { return magnitude(bits_of(weights(i * stride) + 0.0)); });
}

// Sets the sum of each block, and returns the greatest magnitude.
int sum_blocks(const WeightSums& sums) {
  return maximum<int>(
      "coppice::partition::sum_weights", length(sums.before_block) - 1, KOKKOS_LAMBDA(Index block) {
        const Index first = block * WeightSums::block;
        const Index count = min(Index{WeightSums::block}, length(sums.weights) - first);
        const double* const weights = sums.weights.data() + first;
        for (Index i = 0; on_host && i < count; i += 8)
          prefetch(weights + i + 2 * WeightSums::block);
        // Read as unsigned, the high words ascend with a weight and go on to all that is invalid.
        std::uint64_t sum = 0;
        std::uint64_t any = 0;
        std::uint32_t highest = 0;
        for (Index i = 0; i < count; ++i) {
          const std::uint64_t bits = bits_of(weights[i] + 0.0);
          sum += sums.units(weights[i]);
          any |= bits;
          highest = max(highest, static_cast<std::uint32_t>(bits >> 32U));
        }
        sums.before_block(block) = static_cast<GlobalIndex>(sum);
        return magnitude(highest >> 20U != 0 ? std::uint64_t{highest} << 32U : any);
      });
}

}  // namespace

double load_of(const Array<double>& weights) {
  return sum(
      "coppice::partition::load", length(weights),
      KOKKOS_LAMBDA(Index cell) { return weights(cell); });
}

WeightSums sum_weights(const Communicator& comm, const Array<double>& weights,
                       GlobalIndex global_cells) {
  const char* label = "coppice::partition::sum_weights";
  const Index blocks = (length(weights) + WeightSums::block - 1) / WeightSums::block;
  WeightSums sums{weights, {}, 0, allocate<GlobalIndex>(label, blocks + 1)};
  // A power of two scales the heaviest cell to this many bits, so that small whole weights stay
  // exact and no sum overflows. A sample mostly predicts its magnitude, and saves a second pass.
  const int bits = std::min(50, 60 - std::ilogb(2 * global_cells));
  for (int guess = comm.max(std::max(all_zero, sampled_magnitude(weights)));;) {
    if (guess == invalid) {
      throw Error("a weight is negative or not finite; give weights of zero or more");
    }
    const int shift = bits + 1023 - guess;
    sums.scales = {{std::ldexp(1.0, shift / 2), std::ldexp(1.0, shift - shift / 2)}};
    sums.offset = guess == all_zero ? 2 : 0;
    const int found = comm.max(std::max(all_zero, sum_blocks(sums)));
    if (found == guess) break;
    guess = found;
  }
  exclusive_scan(label, sums.before_block);
  return sums;
}

}  // namespace coppice::detail
