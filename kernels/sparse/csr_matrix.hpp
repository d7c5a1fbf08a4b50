// A caller's own sparse matrix, distributed by rows.
#pragma once

#include <coppice/kernels/graph/graph.hpp>

namespace coppice {

/// A square matrix as compressed rows, of which each rank owns some. Their global numbers count on
/// from rank to rank. A row's entries stand in any order, and add up if a column repeats.
///
/// Copies share their storage. The values may be changed; the kernels copy them when they are set
/// up. All but the accessors are collective, and throw Error for arrays that are no such matrix.
class CsrMatrix {
 public:
  /// Columns are local indices: owned rows, and then the ghosts that the halo fills. It keeps the
  /// views.
  CsrMatrix(Array<Index> offsets, Array<Index> columns, Array<double> values, Halo halo);

  /// The same where columns are global numbers. It keeps the offsets and the values.
  static CsrMatrix from_global_columns(const Communicator& comm, const Array<Index>& offsets,
                                       const Array<GlobalIndex>& columns,
                                       const Array<double>& values);

  /// From entries in any order, and in any rank's rows. Those of one place are added in the order
  /// of their ranks and positions. A row's columns then ascend by their global numbers.
  static CsrMatrix from_triplets(const Communicator& comm, Index owned_rows,
                                 const Array<GlobalIndex>& rows, const Array<GlobalIndex>& columns,
                                 const Array<double>& values);

  [[nodiscard]] Index owned_rows() const { return length(offsets_) - 1; }
  /// The length of a vector with its ghosts.
  [[nodiscard]] Index column_count() const { return owned_rows() + length(halo_.targets()); }
  [[nodiscard]] GlobalIndex global_rows() const { return global_rows_; }
  [[nodiscard]] const Array<Index>& offsets() const { return offsets_; }
  [[nodiscard]] const Array<Index>& columns() const { return columns_; }
  [[nodiscard]] const Array<double>& values() const { return values_; }
  [[nodiscard]] const Halo& halo() const { return halo_; }
  [[nodiscard]] const Communicator& comm() const { return halo_.routes().comm; }

  /// Whether the mirror image of each entry is stored too, on all ranks.
  [[nodiscard]] bool has_symmetric_pattern() const { return has_symmetric_pattern_; }

  /// Whether each of this rank's rows starts with its diagonal, and has it only there. Setting up a
  /// kernel then takes one copy less.
  [[nodiscard]] bool has_diagonal_first() const { return has_diagonal_first_; }

  /// Whether a row of any rank has a column twice.
  [[nodiscard]] bool has_repeated_columns() const { return has_repeated_columns_; }

  /// The global number of each owned row and ghost.
  [[nodiscard]] Array<GlobalIndex> global_numbers() const;

 private:
  Array<Index> offsets_;
  Array<Index> columns_;
  Array<double> values_;
  Halo halo_;
  GlobalIndex global_rows_ = 0;
  bool has_symmetric_pattern_ = false;
  bool has_diagonal_first_ = false;
  bool has_repeated_columns_ = false;
};

/// The entries on the diagonal of the owned rows. It sends no messages.
[[nodiscard]] Array<double> diagonal_of(const CsrMatrix& matrix);

/// The same matrix, with a stored zero wherever only the mirror image of an entry was stored.
[[nodiscard]] CsrMatrix with_symmetric_pattern(const CsrMatrix& matrix);

/// The graph of that pattern. It shares the matrix's storage if that is symmetric already.
[[nodiscard]] Graph graph_of(const CsrMatrix& matrix);

/// Whether each entry equals its mirror image, to `tolerance` times the largest in the two rows.
[[nodiscard]] bool is_symmetric(const CsrMatrix& matrix, double tolerance = 1e-12);

}  // namespace coppice
