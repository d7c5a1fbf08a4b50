#include <coppice/kernels/sparse/triplets.hpp>

#include <coppice/kernels/core/heap_sort.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* triplets_label = "coppice::kernels::triplets";

struct ColumnAndPosition {
  GlobalIndex column;
  Index position;

  KOKKOS_INLINE_FUNCTION bool operator>(const ColumnAndPosition& other) const {
    return column != other.column ? column > other.column : position > other.position;
  }
};

}  // namespace

Array<Index> rows_of_entries(const Pattern& rows) {
  auto result = allocate<Index>(triplets_label, rows.columns.extent(0));
  for_each(
      triplets_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) result(e) = row;
      });
  return result;
}

Triplets triplets_of(const CsrMatrix& matrix) {
  const Array<GlobalIndex> numbers = matrix.global_numbers();
  const Array<Index> rows = rows_of_entries(Pattern::packed(matrix.offsets(), matrix.columns()));
  return {gather(triplets_label, numbers, rows), gather(triplets_label, numbers, matrix.columns()),
          matrix.values()};
}

CompressedRows compress(Index count, const Array<Index>& rows, const Array<GlobalIndex>& columns,
                        const Array<double>& values) {
  const Ragged<Index> by_row = positions_by_key(triplets_label, rows, count);
  const auto starts_place = KOKKOS_LAMBDA(Index row, Index k) {
    return k == by_row.begin(row) || columns(by_row.entries(k)) != columns(by_row.entries(k - 1));
  };
  const auto sizes = offsets_of(
      triplets_label, count, KOKKOS_LAMBDA(Index row) {
        sort_long_stretch(by_row.entries, by_row.begin(row), by_row.end(row), [&](Index i) {
          return ColumnAndPosition{columns(i), i};
        });
        Index distinct = 0;
        for (Index k = by_row.begin(row); k < by_row.end(row); ++k) {
          distinct += static_cast<Index>(starts_place(row, k));
        }
        return distinct;
      });
  CompressedRows sums{sizes.first, allocate<GlobalIndex>(triplets_label, sizes.second),
                      allocate<double>(triplets_label, sizes.second)};
  for_each(
      triplets_label, count, KOKKOS_LAMBDA(Index row) {
        for (Index k = by_row.begin(row), e = sums.offsets(row) - 1; k < by_row.end(row); ++k) {
          if (starts_place(row, k)) {
            sums.columns(++e) = columns(by_row.entries(k));
            sums.values(e) = 0;
          }
          sums.values(e) += values(by_row.entries(k));
        }
      });
  return sums;
}

}  // namespace coppice::detail
