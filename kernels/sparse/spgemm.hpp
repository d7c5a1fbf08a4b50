// Products (SpGEMM) and transposes of distributed sparse matrices of any shape. A row's entries
// stand, and their terms are added, in an order that does not depend on the threads or the ranks.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/graph/pattern.hpp>

namespace coppice::detail {

/// Compressed rows whose entries are dense blocks, each stored row by row.
struct BlockRows : Pattern {
  Array<double> values;
  int height = 1;
  int width = 1;

  /// Packed, with undefined entries, from the result of offsets_of.
  static BlockRows with_offsets(const std::pair<Array<Index>, Index>& offsets, int height,
                                int width);

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int block_size() const { return height * width; }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double* at(Index entry) const {
    return values.data() + static_cast<std::ptrdiff_t>(entry) * block_size();
  }

  KOKKOS_INLINE_FUNCTION void set(Index entry, Index column, const double* block) const {
    columns(entry) = column;
    for (int k = 0; k < block_size(); ++k) at(entry)[k] = block[k];
  }
};

/// Its rows are packed, unless it is only the left factor of a product. Its columns are owned by
/// the ranks as the rows of another matrix are.
struct RectangularMatrix {
  BlockRows rows;
  Index owned_columns;
  Halo halo;  ///< Fills the ghost entries of an array that has one for each column.

  [[nodiscard]] Index column_count() const { return owned_columns + length(halo.targets()); }
  [[nodiscard]] const Communicator& comm() const { return halo.routes().comm; }
};

// Every call is collective.

/// The blocks must be numbers, or those of rigid motions: 2 or 3 by 3 in the plane, and 3 or 6 by
/// 6 in space. With `diagonal_first`, each row of the square result starts with its diagonal.
RectangularMatrix product(const RectangularMatrix& a, const RectangularMatrix& b,
                          bool diagonal_first = false);

/// The entries of each of its rows ascend by `keys`, which has one for each row of the matrix.
RectangularMatrix transpose(const RectangularMatrix& matrix, const Array<std::uint64_t>& keys);

/// For each entry of a square matrix of numbers, its mirror image, or 0 if that is not stored.
Array<double> mirror_values(const RectangularMatrix& matrix);

}  // namespace coppice::detail
