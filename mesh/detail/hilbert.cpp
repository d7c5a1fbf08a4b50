#include <coppice/mesh/detail/hilbert.hpp>

#include <algorithm>

namespace coppice::detail {

// Descends one bit at a time. The coordinates are reflected and swapped so that each sub-cube is
// seen in the curve's standard pose; the bits read off on the way are the index in Gray code.
std::uint64_t hilbert_index(const std::array<double, 3>& point, int dimension) {
  const int bits = 63 / dimension;
  const auto cells = static_cast<double>(std::uint64_t{1} << bits);
  std::array<std::uint32_t, 3> x{};
  for (int d = 0; d < dimension; ++d) {
    x[d] = static_cast<std::uint32_t>(std::clamp(point[d] * cells, 0.0, cells - 1));
  }
  std::uint64_t index = 0;
  for (int bit = bits - 1; bit >= 0; --bit) {
    const std::uint32_t finer = (1U << bit) - 1;
    for (int d = 0; d < dimension; ++d) {
      const std::uint32_t upper = x[d] >> bit & 1U;
      index = index << 1U | ((index & 1U) ^ upper);
      const std::uint32_t differing = (x[0] ^ x[d]) & finer;
      x[0] ^= upper != 0 ? finer : differing;
      x[d] ^= upper != 0 ? 0 : differing;
    }
  }
  return index;
}

}  // namespace coppice::detail
