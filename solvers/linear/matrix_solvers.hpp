// Other libraries' solvers for a caller's own matrix, as preconditioners. They run on the host.
// Vectors have an entry for each owned row, and may have more. Every call is collective.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>

namespace coppice {

/// One V-cycle of hypre's BoomerAMG, which depends on the ranks. It suits matrices like those of
/// diffusion. Throws Error for a diagonal that is zero or missing.
[[nodiscard]] VectorMap algebraic_multigrid(const CsrMatrix& matrix);

/// LU factors with pivoting, by MUMPS or else by Eigen. Every rank holds the whole matrix and its
/// factors. Throws Error if it is singular, or if they would not fit in memory.
[[nodiscard]] VectorMap direct_solver(const CsrMatrix& matrix);

}  // namespace coppice
