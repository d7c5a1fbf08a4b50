// The solve on the coarsest level of multigrid.
#pragma once

#include <coppice/kernels/sparse/sparse_matrix.hpp>
#include <coppice/solvers/linear/detail/host_solvers.hpp>
#include <coppice/solvers/linear/row_balance.hpp>

#include <optional>

namespace coppice::detail {

/// A matrix with its unknowns in an order that does not depend on the ranks.
struct WholeMatrix {
  std::vector<MatrixEntry> entries;  ///< Row by row.
};

/// The same matrix with the values of `whole`, if that suits it. If not, `whole` is gathered from
/// it. `keys` must number the rows of all ranks from 0 on. Collective.
SparseMatrix agreed_with(WholeMatrix& whole, const SparseMatrix& matrix,
                         const Array<std::uint8_t>& fixed, const Array<std::uint64_t>& keys);

struct CoarseSolve {
  /// Sets the owned entries of its second argument, and may overwrite the first, which may be the
  /// same. The flag says that the level is small beside the system, and so worth solving better.
  std::function<void(const Array<double>&, const Array<double>&, bool)> apply;
  RowBalance rows;
};

/// Every rank gathers a small matrix and holds its factors, so that a solve needs one collective
/// call. Or the rows stay distributed, and get one cycle of BoomerAMG. All run on the host, and all
/// but that cycle are bitwise equal on any ranks. Every call is collective.
class CoarseSolver {
 public:
  enum class Method { cholesky, lu, boomeramg };

  /// The unknowns with a non-zero `fixed` flag are held at zero. BoomerAMG needs `positions`
  /// if the matrix has blocks; see LinearSystem. `keys` order the rows. A method that gathers the
  /// matrix leaves it in `whole`, or takes the one that is there.
  CoarseSolver(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed, Method method,
               const Array<double>& positions, const Array<std::uint64_t>& keys,
               WholeMatrix& whole);

  /// The factors of a matrix that may be large, unless they would go past a limit on any rank.
  static std::optional<CoarseSolver> factored_within(const FactorLimits& limits,
                                                     const SparseMatrix& matrix,
                                                     const Array<std::uint8_t>& fixed,
                                                     bool is_symmetric,
                                                     const Array<std::uint64_t>& keys);

  /// Sets the owned entries of x. Overwrites b, which may be x.
  void solve(const Array<double>& b, const Array<double>& x);

 private:
  CoarseSolver(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed);
  /// Returns the places of this rank's unknowns.
  Array<Index> order_by(const Array<std::uint64_t>& keys, int block);

  Communicator comm_;
  Array<std::uint8_t> fixed_;
  std::vector<int> counts_;
  Index first_;
  std::vector<double> mine_;
  // All are empty if the matrix is distributed.
  std::vector<Index> places_;  // In the whole matrix, of each rank's unknowns in turn.
  std::vector<double> gathered_;
  std::vector<double> ordered_;
  HostSolver solver_;
};

}  // namespace coppice::detail
