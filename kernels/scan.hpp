// Prefix sums, stream compaction, and ragged arrays built from them.
#pragma once

#include <coppice/kernels/array.hpp>

namespace coppice::detail {

/// Replaces each entry by the sum of those before it, and returns the last result. Callers add a
/// spare last entry, whose value on entry is ignored, to receive the total. T is an integer type.
template <class T>
T exclusive_scan(const char* label, const Array<T>& values);

/// The count + 1 offsets of rows whose lengths are size(i), and their total.
template <class T = Index, class Size>
std::pair<Array<T>, T> offsets_of(const char* label, Index count, const Size& size) {
  const Array<T> offsets = allocate<T>(label, static_cast<std::size_t>(count) + 1);
  for_each(
      label, count, KOKKOS_LAMBDA(Index i) { offsets(i) = size(i); });
  return {offsets, exclusive_scan(label, offsets)};
}

/// Items per thread in `select`: a word of flags on a host, and one on a device, where
/// neighbouring threads should read neighbouring items.
constexpr int select_grain = on_host ? 32 : 1;

/// The positions of the bits set in `words`, given how many each holds.
Array<Index> expand_words(const char* label, const Array<std::uint32_t>& words,
                          const Array<Index>& counts);

/// Those i in [0, count) for which keep(i) holds, in order. Calls `keep` once for each i.
template <class Keep>
Array<Index> select(const char* label, Index count, const Keep& keep) {
  const Index word_count = count / select_grain + (count % select_grain != 0 ? 1 : 0);
  const auto words = allocate<std::uint32_t>(label, word_count);
  const auto counts = allocate<Index>(label, static_cast<std::size_t>(word_count) + 1);
  for_each(
      label, word_count, KOKKOS_LAMBDA(Index w) {
        const Index first = w * select_grain;
        const int bits = min<Index>(select_grain, count - first);
        std::uint32_t word = 0;
        Index kept = 0;
        for (int bit = 0; bit < bits; ++bit) {
          const bool chosen = keep(first + bit);
          word |= static_cast<std::uint32_t>(chosen) << bit;
          kept += static_cast<Index>(chosen);
        }
        words(w) = word;
        counts(w) = kept;
      });
  return expand_words(label, words, counts);
}

/// The entries of `items` for which keep(item) holds, in order.
template <class T, class Keep>
Array<T> filter(const char* label, const Array<T>& items, const Keep& keep) {
  return gather(label, items,
                select(
                    label, length(items), KOKKOS_LAMBDA(Index i) { return keep(items(i)); }));
}

/// Rows of differing length: row i is entries[offsets(i)] to entries[offsets(i + 1) - 1].
template <class T>
struct Ragged {
  Array<Index> offsets;
  Array<T> entries;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index begin(Index row) const { return offsets(row); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index end(Index row) const { return offsets(row + 1); }
};

/// Counts the entries of a row, and stores them once there is room.
template <class T>
struct Emitter {
  T* target;
  Index count;

  KOKKOS_INLINE_FUNCTION void operator()(const T& entry) {
    if (target != nullptr) target[count] = entry;
    ++count;
  }
};

/// Builds rows by calling row(i, emit) twice: once to count, and once to store.
template <class T, class Row>
Ragged<T> build_rows(const char* label, Index count, const Row& row) {
  const auto sizes = offsets_of(
      label, count, KOKKOS_LAMBDA(Index i) {
        Emitter<T> emit{nullptr, 0};
        row(i, emit);
        return emit.count;
      });
  Ragged<T> rows{sizes.first, allocate<T>(label, sizes.second)};
  for_each(
      label, count, KOKKOS_LAMBDA(Index i) {
        if (rows.begin(i) == rows.end(i)) return;
        Emitter<T> emit{rows.entries.data() + rows.begin(i), 0};
        row(i, emit);
      });
  return rows;
}

}  // namespace coppice::detail
