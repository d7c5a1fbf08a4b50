#include <coppice/mesh/detail/sprout_cells.hpp>

#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/midpoints.hpp>

namespace coppice::detail {

template <int D>
Array<Index> suspects(const SproutCells<D>& sprouts, const Array<std::uint32_t>& signals,
                      const Array<std::uint8_t>& classes, int least, int most) {
  const auto start = static_cast<std::uint8_t>(max(least, 0));
  const auto range = static_cast<std::uint8_t>(min(most + 1, int{not_resting}) - start);
  const auto is_in_range = KOKKOS_LAMBDA(Index sprout) {
    return static_cast<std::uint8_t>(classes(sprout) - start) < range;
  };
  const auto is_signalled = KOKKOS_LAMBDA(const Simplex<D>& corners) {
    std::uint32_t once = signals(corners[0]);
    std::uint32_t twice = 0;
    for (int k = 1; k <= D; ++k) {
      twice |= once & signals(corners[k]);
      once |= signals(corners[k]);
    }
    return (twice & ~SplitEdges::ever) != 0;
  };
  return select_by_words(
      "coppice::mesh::suspects", sprouts.count(), KOKKOS_LAMBDA(Index first, int count) {
        if (count < items_per_word || sprouts.is_new(first) != sprouts.is_new(first + count - 1)) {
          return word_of(first, count, [&](Index sprout) {
            return is_in_range(sprout) && is_signalled(sprouts.corners(sprout));
          });
        }
        const Simplex<D>* const corners = &sprouts.corners_in_order(first);
        std::uint64_t word = 0;
        for (auto left = word_of(first, items_per_word, is_in_range); left != 0; left &= left - 1) {
          const Simplex<D>* const candidate = corners + lowest_bit(left);
          prefetch(candidate + 4 * items_per_word);
          word |= is_signalled(*candidate) ? left & -left : 0;
        }
        return word;
      });
}

template Array<Index> suspects(const SproutCells<2>&, const Array<std::uint32_t>&,
                               const Array<std::uint8_t>&, int, int);
template Array<Index> suspects(const SproutCells<3>&, const Array<std::uint32_t>&,
                               const Array<std::uint8_t>&, int, int);

}  // namespace coppice::detail
