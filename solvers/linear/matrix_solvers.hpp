// Solvers for a caller's own matrix, as preconditioners.
// Vectors have an entry for each owned row, and may have more. Every call is collective.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

namespace coppice {

/// One V-cycle, which suits matrices like those of diffusion. Smoothed aggregation runs in kernels,
/// and is bitwise equal on any ranks. BoomerAMG runs on the host, and depends on the ranks. Throws
/// Error for a diagonal that is zero or missing, or a method that this build lacks.
[[nodiscard]] VectorMap algebraic_multigrid(const CsrMatrix& matrix,
                                            AlgebraicMethod method = AlgebraicMethod::aggregation);

/// LU factors with pivoting, by MUMPS or else by Eigen, on the host. Every rank holds the whole
/// matrix and its factors. Throws Error if it is singular, or if they would not fit in memory.
[[nodiscard]] VectorMap direct_solver(const CsrMatrix& matrix);

}  // namespace coppice
