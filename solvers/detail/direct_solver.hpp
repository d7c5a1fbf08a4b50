// The exact solve on the coarsest level of multigrid.
#pragma once

#include <coppice/kernels/sparse_matrix.hpp>
#include <coppice/solvers/detail/cholesky.hpp>

namespace coppice::detail {

/// Every rank gathers the small matrix and holds its sparse Cholesky factors on the host, so that
/// a solve needs one collective call. Every call is collective.
class DirectSolver {
 public:
  /// The unknowns with a non-zero `fixed` flag are held at zero.
  DirectSolver(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed);

  /// Sets the owned entries of x.
  void solve(const Array<double>& b, const Array<double>& x);

 private:
  Communicator comm_;
  std::vector<int> row_counts_;
  Index first_row_;
  std::vector<double> mine_;
  std::vector<double> all_;
  Cholesky factors_;
};

}  // namespace coppice::detail
