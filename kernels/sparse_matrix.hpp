// A sparse matrix distributed by rows, and products with it.
#pragma once

#include <coppice/kernels/halo.hpp>

namespace coppice::detail {

/// Compressed rows. Columns are local: the owned entries of a vector, then its ghosts.
struct SparseRows {
  Array<Index> offsets;
  Array<Index> columns;
  Array<double> values;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index size() const { return length(offsets) - 1; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index begin(Index row) const { return offsets(row); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index end(Index row) const { return offsets(row + 1); }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double dot(Index row, const Array<double>& x) const {
    double sum = 0;
    for (Index e = begin(row), last = end(row); e < last; ++e) sum += values(e) * x(columns(e));
    return sum;
  }
};

struct SparseMatrix {
  SparseRows rows;
  Halo halo;                 ///< Fills the ghost entries of a vector.
  Array<Index> border_rows;  ///< The rows with a ghost column.

  static SparseMatrix from(const SparseRows& rows, const Halo& halo);

  [[nodiscard]] Index column_count() const { return rows.size() + length(halo.targets()); }
};

/// Calls use(i, (A x)(i)) for every row, after updating the ghosts of x. All rows run while the
/// messages travel, and the border rows run again once they are in. So `use` must not write to x,
/// and a second call must overwrite all that the first wrote.
template <class Use>
void with_product(const char* label, const SparseMatrix& matrix, const Array<double>& x,
                  const Use& use) {
  const SparseRows rows = matrix.rows;
  const Array<Index> border = matrix.border_rows;
  matrix.halo.start(x);
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index i) { use(i, rows.dot(i, x)); });
  matrix.halo.finish(x);
  for_each(
      label, length(border), KOKKOS_LAMBDA(Index i) { use(border(i), rows.dot(border(i), x)); });
}

/// y = A x.
void multiply(const SparseMatrix& matrix, const Array<double>& x, const Array<double>& y);

/// r = b - A x.
void residual(const SparseMatrix& matrix, const Array<double>& x, const Array<double>& b,
              const Array<double>& r);

}  // namespace coppice::detail
