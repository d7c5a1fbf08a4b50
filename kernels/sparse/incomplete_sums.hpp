// Where an incomplete factorisation keeps the sums of the row that it is eliminating.
#pragma once

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/sparse/triangular_solves.hpp>

namespace coppice::detail {

/// One row of a triangle, while it is being eliminated.
struct FactorRow {
  const Index* columns;
  double* values;
  Index count;

  KOKKOS_FORCEINLINE_FUNCTION FactorRow(const Triangle& triangle, Index i)
      : columns(triangle.pattern.entries.data() + triangle.pattern.begin(i)),
        values(triangle.values.data() + triangle.pattern.begin(i)),
        count(triangle.pattern.end(i) - triangle.pattern.begin(i)) {}

  /// Null if it lacks the column.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double* find(Index column) const {
    for (Index k = 0; k < count; ++k) {
      if (columns[k] == column) return values + k;
    }
    return nullptr;
  }
};

/// A row's sums while it is eliminated, in their own places. Each term searches for its column.
class SearchedSums {
 public:
  KOKKOS_FORCEINLINE_FUNCTION SearchedSums(Index row, const FactorRow& before,
                                           const FactorRow& after)
      : row_(row), before_(before), after_(after) {
    for (Index k = 0; k < before.count; ++k) before.values[k] = 0;
    for (Index k = 0; k < after.count; ++k) after.values[k] = 0;
  }

  KOKKOS_FORCEINLINE_FUNCTION static void enter(Index /*column*/) {}

  /// Does nothing if the row lacks the column.
  KOKKOS_FORCEINLINE_FUNCTION void add(Index column, double value) {
    double* found = column == row_ ? &pivot_ : before_.find(column);
    if (found == nullptr) found = after_.find(column);
    if (found != nullptr) *found += value;
  }

  KOKKOS_FORCEINLINE_FUNCTION void subtract_rows(const FactorRow& before, const Triangle& upper) {
    for (Index k = 0; k < before.count; ++k) {
      const FactorRow earlier(upper, before.columns[k]);
      for (Index e = 0; e < earlier.count; ++e) {
        add(earlier.columns[e], -before.values[k] * earlier.values[e]);
      }
    }
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double take_pivot(Index /*row*/) const {
    return pivot_;
  }
  KOKKOS_FORCEINLINE_FUNCTION static double take(const FactorRow& row, Index k) {
    return row.values[k];
  }

 private:
  Index row_;
  FactorRow before_;
  FactorRow after_;
  double pivot_ = 0;
};

/// A host thread's room for TabledSums. It is empty between rows.
struct SumTable {
  static constexpr Index size = on_host ? 2048 : 64;

  Index tags[size] = {};  ///< The complement of the column, or 0.
  double sums[size] = {};
  std::uint64_t terms[size];  ///< A pivot's slot, and an entry of its row.
  std::uint8_t is_kept[size] = {};
};

/// Most terms are dropped, and a search ends on a branch that a CPU mispredicts. So a host has the
/// sums in a table by the column's last bits. Unless it `probes`, those must differ. It lists the
/// terms before it adds those that count, or each would wait for the last one's address.
template <bool probes>
class TabledSums {
 public:
  static constexpr Index size = SumTable::size;
  static constexpr Index longest_row = probes ? size / 2 : 48;

  KOKKOS_FORCEINLINE_FUNCTION explicit TabledSums(SumTable& table) : table_(table) {}

  KOKKOS_FORCEINLINE_FUNCTION void enter(Index column) {
    Index& tag = table_.tags[slot(column)];
    clashes_ |= tag;
    tag = ~column;
  }

  /// For a column that has been entered.
  KOKKOS_FORCEINLINE_FUNCTION void add(Index column, double value) {
    table_.sums[slot(column)] += value;
  }

  KOKKOS_FORCEINLINE_FUNCTION void subtract_rows(const FactorRow& before, const Triangle& upper) {
    Index count = 0;
    for (Index k = 0; k < before.count; ++k) {
      const Index pivot = before.columns[k];
      for (Index e = upper.pattern.begin(pivot), end = upper.pattern.end(pivot); e < end;) {
        if (count == size) {
          subtract_listed(upper, count);
          count = 0;
        }
        const Index some = min(end - e, size - count);
        const Index* const columns = &upper.pattern.entries(e);
        const std::uint64_t first = pack_pair(slot(pivot), e);
        for (std::ptrdiff_t j = 0; j < some; ++j) {
          table_.terms[count + j] = first + j;
          table_.is_kept[count + j] = table_.tags[slot(columns[j])] == ~columns[j] ? 1 : 0;
        }
        count += some;
        e += some;
      }
    }
    subtract_listed(upper, count);
  }

  KOKKOS_FORCEINLINE_FUNCTION double take_pivot(Index row) { return take(row); }
  KOKKOS_FORCEINLINE_FUNCTION double take(const FactorRow& row, Index k) {
    return take(row.columns[k]);
  }

  /// Empties the table once all sums are taken. Returns false if they were wrong, since two entries
  /// had one slot.
  KOKKOS_FORCEINLINE_FUNCTION bool finish(Index row, const FactorRow& before,
                                          const FactorRow& after) {
    const auto clear = [&](Index column) {
      for (Index s = column & (size - 1); table_.tags[s] != 0; s = (s + 1) & (size - 1))
        table_.tags[s] = 0;
    };
    if (probes) clear(row);
    for (Index k = 0; probes && k < before.count; ++k) clear(before.columns[k]);
    for (Index k = 0; probes && k < after.count; ++k) clear(after.columns[k]);
    return clashes_ == 0;
  }

 private:
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Index slot(Index column) const {
    Index s = column & (size - 1);
    while (probes && table_.tags[s] != 0 && table_.tags[s] != ~column) s = (s + 1) & (size - 1);
    return s;
  }

  KOKKOS_FORCEINLINE_FUNCTION void subtract_listed(const Triangle& upper, Index count) {
    for (Index first = 0; first < count; first += 64) {
      std::uint64_t kept =
          pack_flags(reinterpret_cast<const std::uint8_t(&)[64]>(table_.is_kept[first]));
      for (kept &= ~std::uint64_t{0} >> (64 - min(64, count - first)); kept != 0;
           kept &= kept - 1) {
        const std::uint64_t term = table_.terms[first + lowest_bit(kept)];
        const auto e = static_cast<std::uint32_t>(term);
        table_.sums[slot(upper.pattern.entries(e))] -= table_.sums[term >> 32U] * upper.values(e);
      }
    }
  }

  KOKKOS_FORCEINLINE_FUNCTION double take(Index column) {
    const Index s = slot(column);
    const double sum = table_.sums[s];
    table_.sums[s] = 0;
    if (!probes) table_.tags[s] = 0;
    return sum;
  }

  SumTable& table_;
  Index clashes_ = 0;
};

}  // namespace coppice::detail
