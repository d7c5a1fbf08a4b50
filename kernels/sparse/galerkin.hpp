// The matrix of a coarser multigrid level: P^T A P, where each row of P takes the mean of two
// columns, which may be the same.
#pragma once

#include <coppice/kernels/sparse/sparse_matrix.hpp>

namespace coppice::detail {

/// An entry of A P: half of each of its W values goes to each of the two columns.
template <class Column, int W>
struct SplitEntry {
  Tuple<Column, 2> columns;
  Tuple<double, W> values;
};

/// A level, as the next coarser one sees it. A row that is the mean of two others is their child,
/// and must be in the pattern of both.
template <int W>
struct FinerLevel {
  SparseRows rows;
  Array<Tuple<Index, 2>> prolongation;  ///< For each of its columns.
  Array<Index> row_of;                  ///< For each row of the coarser level, or `none`.
  /// For each ghost that is a child of an owned row, its row of A P.
  Ragged<SplitEntry<Index, W>> ghosts;
};

/// Rows that are copied from the finest matrix, since nothing near them has been coarsened.
struct UnchangedRows {
  SparseRows finest;
  Array<Index> sources;    ///< For each row of the coarser level, or `none`. May be empty.
  Array<Index> column_of;  ///< For each column of the finest matrix; `none` leaves it out.
};

struct CoarserRows {
  SparseRows matrix;
  /// The pattern that has for each row its row in the finer level, and then its children.
  SparseRows restriction;
};

/// A row's entries stand, and their terms are added, in an order that only the order within the
/// finer rows decides.
template <int W>
CoarserRows galerkin_product(const FinerLevel<W>& finer, const UnchangedRows& unchanged = {});

}  // namespace coppice::detail
