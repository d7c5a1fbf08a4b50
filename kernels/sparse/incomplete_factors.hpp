// ILU(k), which on a symmetric matrix is incomplete Cholesky without square roots.
#pragma once

#include <coppice/kernels/sparse/incomplete_fill.hpp>
#include <coppice/kernels/sparse/triangular_solves.hpp>

#include <optional>

namespace coppice::detail {

/// Factors one matrix over all ranks as D (I + L) (I + U), where D has the pivots. Both triangles
/// are stored by rows, so that both solves gather, and together they are as large as the matrix and
/// its fill. The results do not depend on the threads. Every call is collective.
class IncompleteFactors {
 public:
  /// The pattern must be symmetric, with no column twice in a row. The unknowns with a non-zero
  /// `fixed` flag are held at zero.
  ///
  /// If a pivot comes out nearly zero or with the wrong sign, it starts again with a stronger
  /// diagonal (Manteuffel's shift). Throws Error if that does not help.
  IncompleteFactors(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed, int fill,
                    std::optional<RowRuns> runs = {});

  /// Both triangular solves. Sets the owned entries of x, which has room for ghosts and is not b.
  /// It allocates nothing.
  void apply(const Array<double>& b, const Array<double>& x) const;

  /// The share of each row's sum of magnitudes that its diagonal had to gain.
  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] const EliminationOrder& order() const { return order_; }
  [[nodiscard]] std::size_t stages() const { return stages_.size(); }
  /// The memory that the factors fill.
  [[nodiscard]] std::size_t bytes() const;

 private:
  EliminationOrder order_;
  std::vector<EliminationStage> stages_;
  Triangle lower_;
  Triangle upper_;  // Also the rows of the ghosts, with `none` for columns that this rank lacks.
  Array<double> inverse_pivots_;
  double shift_ = 0;
};

}  // namespace coppice::detail
