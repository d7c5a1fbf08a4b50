// A two-level preconditioner for any operator whose diagonal is known.
#pragma once

#include <coppice/solvers/linear/krylov.hpp>

namespace coppice::detail {

/// The greatest eigenvalue of a positive definite operator over its diagonal, from below, by a few
/// steps of Lanczos' method. `names` seed the start: one for each owned unknown or block of them.
/// Collective.
double greatest_eigenvalue(const Equations& equations, const Array<double>& inverse_diagonal,
                           const Array<std::uint64_t>& names);

/// The inverse of each entry, and 0 at fixed unknowns.
Array<double> inverted_diagonal(const Array<double>& diagonal, const Array<std::uint8_t>& fixed);

/// Chebyshev's polynomial in the operator over its diagonal. It damps the top nine tenths of the
/// spectrum. Its calls are collective, and allocate nothing.
class OperatorSmoother {
 public:
  OperatorSmoother(Equations equations, Array<double> inverse_diagonal, double greatest,
                   int sweeps);

  /// Improves x, which has room for ghosts, towards A x = b. With `from_zero`, what it holds is
  /// ignored.
  void smooth(const Array<double>& b, const Array<double>& x, bool from_zero) const;

  /// b - A x, with zeros at fixed unknowns. It lasts until the next call.
  [[nodiscard]] Array<double> residual(const Array<double>& b, const Array<double>& x) const;

 private:
  Equations equations_;
  Array<double> inverse_diagonal_;
  double greatest_;
  int sweeps_;
  Array<double> product_;
  Array<double> step_;
};

// In both, `coarse` adds the coarse level's correction for a residual to its second argument.

/// The sum of that and a Jacobi step. It needs no product with the operator.
Preconditioner additive_two_level(const Array<double>& inverse_diagonal,
                                  const Preconditioner& coarse);

/// A V-cycle.
Preconditioner multiplicative_two_level(const OperatorSmoother& smoother,
                                        const Preconditioner& coarse);

}  // namespace coppice::detail
