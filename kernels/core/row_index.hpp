// Finding a column in one short sparse row, many times over.
#pragma once

#include <coppice/kernels/core/array.hpp>

namespace coppice::detail {

/// A thread's private table from a column's last byte to its position. A search through the row
/// would end on an unpredictable branch; here only a clash of last bytes needs one.
class RowIndex {
 public:
  KOKKOS_INLINE_FUNCTION RowIndex(const Index* columns, Index count)
      : columns_(columns), count_(count) {
    for (Index i = 0; i < count; ++i) guesses_[columns[i] & 255] = static_cast<std::uint8_t>(i);
  }

  /// The position of a column that the row has.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index find(Index column) const {
    Index position = guesses_[column & 255];
    if (columns_[position] == column) return position;
    for (position = count_ - 1; position > 0 && columns_[position] != column;) --position;
    return position;
  }

 private:
  const Index* columns_;
  Index count_;
  std::uint8_t guesses_[256];
};

/// Collects the distinct columns of one row after another, in the order that they first come, and
/// the sum of each one's terms. A host keeps them in a table by the column's last bits, with no
/// branch to mispredict. A device searches the row, as does a host if two columns have the same
/// bits. Both ways agree bitwise. An entry has W values, which may be none.
template <int W>
class RowCollector {
 public:
  using Value = std::conditional_t<(W > 1), Tuple<double, max(W, 1)>, double>;

  KOKKOS_FORCEINLINE_FUNCTION RowCollector() {
    for (std::size_t place = 0; place < slots; ++place) clear(place);
  }

  /// terms(add) calls add(column, value) for each term, and may be called twice. A further argument
  /// of true says that the column has most likely come before, which is quicker if so. Returns the
  /// number of columns, or more than `room` if they do not fit.
  template <class Terms>
  KOKKOS_FORCEINLINE_FUNCTION Index collect(const Terms& terms, Index room, Index* columns,
                                            double* values = nullptr) {
    Index count = on_host ? by_table(terms, room, columns, values) : none;
    if (count != none) return count;
    count = 0;
    terms([&](Index column, const Value& value, bool = false) {
      if (count > room) return;
      Index k = 0;
      while (k < count && columns[k] != column) ++k;
      if (k == count) {
        if (count++ == room) return;
        columns[k] = column;
        for (int w = 0; w < W; ++w) values[k * W + w] = 0;
      }
      add_to(values + k * W, value);
    });
    return count;
  }

 private:
  static constexpr std::size_t slots = on_host ? (W > 2 ? 512 : 2048) : 1;
  static constexpr std::size_t longest = on_host ? 256 : 1;

  KOKKOS_FORCEINLINE_FUNCTION static std::size_t slot(Index column) {
    return static_cast<unsigned>(column) & (slots - 1);
  }

  KOKKOS_FORCEINLINE_FUNCTION void clear(std::size_t place) {
    tags_[place] = none;
    for (int w = 0; w < W; ++w) sums_[place * W + w] = 0;
  }

  KOKKOS_FORCEINLINE_FUNCTION static void add_to([[maybe_unused]] double* sums,
                                                 [[maybe_unused]] const Value& value) {
    if constexpr (W == 1) {
      *sums += value;
    } else if constexpr (W > 1) {
      for (int w = 0; w < W; ++w) sums[w] += value[w];
    }
  }

  // Returns `none` if it fails. It leaves the table empty.
  template <class Terms>
  KOKKOS_FORCEINLINE_FUNCTION Index by_table(const Terms& terms, Index room, Index* columns,
                                             double* values) {
    std::size_t count = 0;
    terms([&](Index column, const Value& value, bool is_rarely_new = false) {
      if (!is_rarely_new || __builtin_expect(tags_[slot(column)] != column, 0)) {
        listed_[count & (longest - 1)] = column;
        count += static_cast<std::size_t>(tags_[slot(column)] != column);
        tags_[slot(column)] = column;
      }
      add_to(sums_ + slot(column) * W, value);
    });
    if (count >= longest) {
      for (std::size_t place = 0; place < slots; ++place) clear(place);
      return none;
    }
    if (static_cast<Index>(count) > room) {
      for (std::size_t k = 0; k < count; ++k) clear(slot(listed_[k]));
      return none;
    }
    Index clashes = 0;  // The second column to come to a slot finds it cleared.
    for (std::size_t k = 0; k < count; ++k) {
      const Index column = columns[k] = listed_[k];
      clashes |= tags_[slot(column)];
      for (int w = 0; w < W; ++w) values[k * W + w] = sums_[slot(column) * W + w];
      clear(slot(column));
    }
    return clashes < 0 ? none : static_cast<Index>(count);
  }

  Index tags_[slots];
  double sums_[W > 0 ? slots* W : 1];
  Index listed_[longest];
};

}  // namespace coppice::detail
