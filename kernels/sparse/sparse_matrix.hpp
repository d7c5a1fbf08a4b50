// A sparse matrix distributed by rows, in the form in which it is built.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/graph/pattern.hpp>

namespace coppice::detail {

/// Compressed rows with values.
struct SparseRows : Pattern {
  Array<double> values;  ///< Empty in a mere pattern.
  /// The values of each entry: 1; 2 for two matrices of one pattern; or 4 or 9 for a block, row by
  /// row.
  int width = 1;

  /// Rows with no room between them.
  static SparseRows packed(const Array<Index>& offsets, const Array<Index>& columns,
                           const Array<double>& values, int width = 1) {
    return {Pattern::packed(offsets, columns), values, width};
  }

  /// The values of an entry.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double* at(Index entry) const {
    return &values(static_cast<std::size_t>(entry) * width);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has_ghost_column(Index row) const {
    Index last = 0;
    for (Index e = begin(row); e < end(row); ++e) last = max(last, columns(e));
    return last >= size();
  }

  /// The unknowns that a row stands for.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int block() const {
    return width == 9 ? 3 : width == 4 ? 2 : 1;
  }
};

/// Each row starts with its diagonal.
struct SparseMatrix {
  SparseRows rows;
  Halo halo;  ///< Fills the ghost entries of an array that has one for each column.

  [[nodiscard]] Index column_count() const { return rows.size() + length(halo.targets()); }
};

/// The rows that have a ghost column.
Array<Index> border_rows(const SparseMatrix& matrix);

/// The part of the halo whose ghosts are columns of some row. The pattern must be symmetric.
/// Neighbours must call it too.
Halo coupled_ghosts(const SparseMatrix& matrix);

/// y = A x, for entries of one value. All rows run while the messages for the ghosts of x travel,
/// and the border rows run again once they are in. For more than a few products, a SlicedMatrix
/// repays its making.
void multiply(const SparseMatrix& matrix, const Array<Index>& border, const Array<double>& x,
              const Array<double>& y);

}  // namespace coppice::detail
