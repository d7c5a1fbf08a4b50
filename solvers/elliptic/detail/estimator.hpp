// The estimators. Each gives the squared estimate of every owned cell's error in the energy norm;
// docs/solvers.md has the formulas. The ghosts of u must be current. Collective.
#pragma once

#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {

/// x^(2/3), from a guess in the exponent's bits and two steps of order four. The C library's cube
/// root took a quarter of the estimator's time.
KOKKOS_INLINE_FUNCTION double two_thirds_power(double x) {
  const std::uint64_t bits = static_cast<std::uint64_t>(1363.94 * 0x1p52) - bits_of(x) / 3;
  double inverse_root = 0;
  memcpy(&inverse_root, &bits, sizeof bits);
  for (int step = 0; step < 2; ++step) {
    const double r = 1 - x * inverse_root * (inverse_root * inverse_root);
    inverse_root += inverse_root * r * (1.0 / 3 + r * (2.0 / 9 + r * (14.0 / 81)));
  }
  return x * inverse_root;
}

/// From the residuals in cells and on facets.
template <int D, int B>
Array<double> estimate_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                              const CellCoefficients<D, B>& coefficients, const Array<double>& u);

/// Mitchell's: from the coefficients that the hierarchical basis functions of the edges' midpoints
/// would get.
template <int D, int B>
Array<double> estimate_hierarchically(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                      const CellCoefficients<D, B>& coefficients,
                                      const Array<double>& u);

/// Adds to either what the gaps between facets and their shapes are likely to cost.
template <int D, int B>
void add_shape_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const CellCoefficients<D, B>& coefficients, const Array<double>& u,
                      const Array<double>& squares);

}  // namespace coppice::detail
