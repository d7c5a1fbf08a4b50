// Products with matrices of 2 x 2 or 3 x 3 blocks. A vector has a block row's values side by side.
#pragma once

#include <coppice/kernels/sparse/sliced_matrix.hpp>

namespace coppice::detail {

/// A block fills a CPU's vector register or two by itself. On a GPU, the rows of a warp are padded
/// to the longest and interleaved value by value, so that its loads coalesce.
constexpr int block_slice_height = on_host ? 1 : 32;

/// Rows in the form of differences, which RowForm explains: the first block of a row is the sum of
/// all its blocks, so that rounding keeps translations in the kernel. Neighbours must make the same
/// calls.
template <class Value>
struct BlockMatrix {
  /// `for_vectors` must bring all ghosts that the rows read.
  BlockMatrix(const SparseMatrix& matrix, GhostExchange for_vectors);

  int block;
  Index count;           ///< Of rows.
  Array<Index> offsets;  ///< Of each slice, in columns of block_slice_height entries.
  Array<Index> columns;
  Array<Value> values;  ///< Each block column by column.
  double unit = 1;      ///< A power of two by which to multiply the values.
  GhostExchange exchange;
  OverlapPlan overlap;  ///< Of rows.
};

// Each updates the ghosts of x, given their state. Some return that of the result's.

/// y = A x.
void multiply(const BlockMatrix<double>& matrix, const Array<double>& x, const Array<double>& y);

/// r = b - A x.
Ghosts residual(const BlockMatrix<float>& matrix, const Array<double>& x, const Array<double>& b,
                const Array<double>& r, Ghosts ghosts = Ghosts::stale);

/// next = x + step S (b - A x), where S has a symmetric block for each row.
Ghosts relax(const BlockMatrix<float>& matrix, double step, const Array<double>& scaling,
             const Array<double>& b, const Array<double>& x, const Array<double>& next,
             Ghosts ghosts = Ghosts::stale);

/// y = A x for each of the `width` components of x, in the rows that A has, and with no exchange.
void multiply_components(const SlicedRows<float>& rows, int width, const Array<double>& x,
                         const Array<double>& y);

}  // namespace coppice::detail
