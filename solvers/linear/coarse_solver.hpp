// The solve on the coarsest level of multigrid.
#pragma once

#include <coppice/kernels/sparse/sparse_matrix.hpp>
#include <coppice/solvers/linear/detail/host_solvers.hpp>
#include <optional>

namespace coppice::detail {

/// A matrix with its unknowns in an order that does not depend on the ranks.
struct WholeMatrix {
  std::vector<MatrixEntry> entries;  ///< Row by row.
  std::vector<double> positions;     ///< For BoomerAMG, if there are blocks.
};

/// Every rank gathers a small matrix and holds its factors, so that a solve needs one collective
/// call. A large one gets one cycle of BoomerAMG, on its distributed rows or on a whole copy. All
/// run on the host, and all but the distributed cycle are bitwise equal on any ranks. Every call
/// is collective.
class CoarseSolver {
 public:
  enum class Method { cholesky, lu, whole_amg, distributed_amg };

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
  void gather_in_order(const std::vector<double>& mine);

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
