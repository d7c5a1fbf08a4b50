// SpMV and ILU by the chosen kernels. The solvers and the public classes both come here.
#pragma once

#include <coppice/kernels/sparse/sliced_matrix.hpp>
#include <coppice/kernels/sparse/sparse_options.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>

namespace coppice::detail {

/// Throws Error if this build lacks them.
void check_available(Kernels kernels);

/// Throws Error unless it is from 0 to most_ilu_fill.
void check_fill(int fill);

/// Updates the ghosts of its first argument, and sets the owned entries of its second. Neighbours
/// must make the same calls.
VectorMap product_with(const SparseMatrix& matrix, Kernels kernels,
                       RowForm form = RowForm::differences);

/// See IncompleteFactors and its `apply`. Kokkos Kernels factors each rank's block by itself.
VectorMap incomplete_inverse(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed, int fill,
                             Kernels kernels);

}  // namespace coppice::detail
