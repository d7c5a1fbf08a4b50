// Solvers from other libraries, which run on the host. Their headers stay behind this one, away
// from device compilers.
#pragma once

#include <mpi.h>

#include <functional>
#include <vector>

namespace coppice::detail {

struct MatrixEntry {
  int row;
  int column;
  double value;
};

/// Replaces a right-hand side by the solution, or by an approximation that is linear in it.
using HostSolver = std::function<void(std::vector<double>&)>;

/// Eigen's sparse Cholesky or LU factors of a whole matrix. Throws Error if it is singular.
HostSolver factorise(int size, const std::vector<MatrixEntry>& entries, bool is_symmetric);

constexpr const char* singular_coarse_matrix =
    "the coarse matrix is singular to working precision; look for cells that are nearly flat, a "
    "Robin coefficient that is 0, or coefficients that differ by 14 orders of magnitude";

/// Throws Error with that message.
[[noreturn]] void refuse_singular();

struct FactorLimits {
  double operations;
  double bytes;
};

/// The same by MUMPS, if the build has it, which is far quicker on a large matrix. A symmetric one
/// comes as its lower triangle, and each `block` unknowns in turn share their couplings. The result
/// is empty if the factors would go past a limit.
HostSolver factorise_within(const FactorLimits& limits, int size, int block,
                            std::vector<MatrixEntry> entries, bool is_symmetric);

/// One rank's rows of a matrix. The entries come row by row.
struct HostRows {
  int first;
  int count;
  std::vector<MatrixEntry> entries;
};

/// One V-cycle of hypre's BoomerAMG, which is symmetric if the matrix is. Each vertex has `block`
/// rows; if several, `positions` has the coordinate that goes with each. Making it and calling it
/// are collective. Throws Error if the build has no hypre.
HostSolver boomer_amg(MPI_Comm comm, const HostRows& rows, int block,
                      const std::vector<double>& positions);

}  // namespace coppice::detail
