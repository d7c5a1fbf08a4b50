// Chebyshev smoothing. As a polynomial in the matrix, it is blind to threads and partitions.
#pragma once

#include <coppice/kernels/sparse_matrix.hpp>

namespace coppice::detail {

/// Rows are scaled by their sums of magnitudes, which bounds the spectrum of a symmetric positive
/// definite matrix by 1 with no estimate of eigenvalues. The polynomial damps [lowest, 1].
class Chebyshev {
 public:
  /// Unknowns with a non-zero `frozen` flag are never changed.
  Chebyshev(const SparseMatrix& matrix, const Array<std::uint8_t>& frozen, int degree,
            double lowest);

  /// Improves x towards A x = b. Both x and spare have room for ghosts, and may be swapped.
  void smooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const;

  /// The same as `smooth` from x = 0, with one product less.
  void smooth_from_zero(const Array<double>& b, Array<double>& x, Array<double>& spare) const;

 private:
  void run_steps(std::size_t first, const Array<double>& b, Array<double>& x,
                 Array<double>& spare) const;

  SparseMatrix matrix_;
  Array<double> scaling_;
  std::vector<double> step_lengths_;  // The inverse roots of the polynomial.
};

}  // namespace coppice::detail
