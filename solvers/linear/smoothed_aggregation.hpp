// Algebraic multigrid by Vanek, Mandel and Brezina's smoothed aggregation.
#pragma once

#include <coppice/kernels/sparse/relaxation.hpp>
#include <coppice/solvers/linear/coarse_solver.hpp>
#include <coppice/solvers/linear/linear_system.hpp>

namespace coppice::detail {

struct AlgebraicLevel;

/// All runs in kernels, but for the factors of a last level of a few hundred unknowns. The result
/// is bitwise equal on any threads and ranks. Every call is collective.
class SmoothedAggregation {
 public:
  /// The unknowns with a non-zero `fixed` flag are held at zero. A matrix with blocks needs
  /// `positions`; see LinearSystem. `keys` tell the rows apart, alike on any ranks. A symmetric
  /// matrix that is not known to be positive definite counts as indefinite.
  SmoothedAggregation(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed, MatrixKind kind,
                      const Array<double>& positions, const Array<std::uint64_t>& keys);

  /// Sets the owned entries of x to one V-cycle from zero, or to Chebyshev's combination of two.
  /// Either is symmetric if the matrix is. b may be x. It allocates nothing.
  void apply(const Array<double>& b, const Array<double>& x, bool cycles_twice = false);

  /// The entries of the levels' matrices on all ranks, from the finest on.
  [[nodiscard]] std::vector<GlobalIndex> entries() const;

  /// Of the unknowns.
  [[nodiscard]] RowBalance row_balance() const;

 private:
  struct Level {
    Index entries;
    SmoothedMatrix matrix;
    std::optional<SlicedMatrix<float>>
        restriction{};  // From and to the next, unless this is the last.
    std::optional<SlicedMatrix<float>> prolongation{};
    Index room = 0;       // Of the vectors, for the ghosts of all that reads them.
    Index next_room = 0;  // What the prolongation reads of the next level's.
    Array<double> b{};
    Array<double> x{};
    Array<double> spare{};
  };

  /// Returns the next one, if there is any.
  std::optional<AlgebraicLevel> add_level(const AlgebraicLevel& level);
  void cycle(std::size_t k, const Restricted* restricted = nullptr);

  Communicator comm_;
  MatrixKind kind_;
  int block_;
  Array<double> from_scaled_;  // Of the first level.
  std::vector<Level> levels_;
  std::optional<CoarseSolver> factors_;  // If the last level is small.
  Array<double> first_result_;
};

}  // namespace coppice::detail
