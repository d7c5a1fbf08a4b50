// The kernels of Kokkos Kernels. Its headers stay behind this one, since they compile slowly. In a
// build without it, each call throws Error. Matrices have single unknowns, and no room between
// rows.
#pragma once

#include <coppice/kernels/sparse/relaxation.hpp>

namespace coppice::detail::kokkos_kernels {

[[noreturn]] void refuse();

/// An exchange, and then `spmv`.
VectorMap product(const SparseMatrix& matrix);

/// Its multicolour sweeps within each rank, with an exchange before each.
std::unique_ptr<Relaxation> gauss_seidel(const SparseMatrix& matrix,
                                         const Array<std::uint8_t>& frozen, int sweeps);

/// `spiluk` and `sptrsv`, for a matrix with a symmetric pattern and no ghosts. They go by level
/// sets, which are thin in a mesh's own order, so the rows first get that of reverse Cuthill-McKee.
/// Throws Error if the factorisation's scratch memory would not fit. Collective.
VectorMap incomplete_inverse(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                             int fill);

/// `graph_color` of the owned vertices, from 1 on. It passes over the ghosts.
Array<Index> colour(const Array<Index>& offsets, const Array<Index>& neighbours);

}  // namespace coppice::detail::kokkos_kernels
