// The estimators. Each gives the squared estimate of every owned cell's error in the energy norm;
// docs/solvers.md has the formulas. The ghosts of u must be current. Collective.
#pragma once

#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {

/// x^(2/3), from a guess in the exponent's bits and two steps of order four. The C library's cube
/// root took a quarter of the estimator's time.
template <class Real>
KOKKOS_FORCEINLINE_FUNCTION Real two_thirds_power(Real x) {
  const auto guess = [](double value) {
    const std::uint64_t bits = static_cast<std::uint64_t>(1363.94 * 0x1p52) - bits_of(value) / 3;
    memcpy(&value, &bits, sizeof bits);
    return value;
  };
  Real inverse_root;
  if constexpr (std::is_same_v<Real, double>) {
    inverse_root = guess(x);
  } else {
    inverse_root = lanes_of([&](int l) { return guess(x[l]); });
  }
  for (int step = 0; step < 2; ++step) {
    const Real r = 1 - x * inverse_root * (inverse_root * inverse_root);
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
