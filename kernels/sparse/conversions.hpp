// From one form of a sparse matrix to another.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/kernels/sparse/sparse_matrix.hpp>

namespace coppice::detail {

/// A missing diagonal is stored as a zero. It shares the storage if it has the form already.
SparseMatrix diagonal_first(const CsrMatrix& matrix);

/// The entries of one place are added up. It shares the storage if no column repeats. Collective.
CsrMatrix without_repeats(const CsrMatrix& matrix);

/// Both, with a symmetric pattern, for a kernel that divides by the diagonal. Throws Error that
/// names that `kernel`, and the first row whose diagonal is zero, missing or not finite.
/// Collective.
SparseMatrix with_regular_diagonal(const CsrMatrix& matrix, std::string_view kernel);

/// What becomes of the zeros beside the diagonal. Dropping them may leave a pattern unsymmetric.
enum class Zeros { dropped, kept };

/// A row for each unknown, with no room between the rows. An unknown with a non-zero `fixed` flag
/// is coupled to no other; the flags may be left out. Neighbours must call it too.
SparseMatrix single_unknowns(const SparseMatrix& matrix, const Array<std::uint8_t>* fixed = nullptr,
                             Zeros zeros = Zeros::dropped);

/// Without the columns of the ghosts, and so with a halo that exchanges nothing.
SparseMatrix owned_block(const SparseMatrix& matrix);

/// For single unknowns with no room between the rows. It shares their storage. Collective.
CsrMatrix as_csr(const SparseMatrix& matrix);

}  // namespace coppice::detail
