// The residual estimate of the error, and the true error where the solution is known.
#pragma once

#include <coppice/solvers/detail/assembly.hpp>

namespace coppice::detail {

/// The squared estimate of each owned cell's error in the energy norm; docs/solvers.md has the
/// formula. The ghosts of u must be current. Collective.
template <int D>
Array<double> estimate_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                              const CellCoefficients<D>& coefficients, const Array<double>& u);

struct TrueErrors {
  double l2;
  double h1;  ///< The L2 norm of the gradient's error.
};

/// The problem must have an exact solution in every region. Collective.
template <int D>
TrueErrors true_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const Array<double>& u);

}  // namespace coppice::detail
