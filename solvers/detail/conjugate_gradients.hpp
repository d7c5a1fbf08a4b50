// Preconditioned conjugate gradients.
#pragma once

#include <coppice/solvers/detail/assembly.hpp>

#include <functional>

namespace coppice::detail {

/// Sets the owned entries of its second argument, with zeros at fixed unknowns.
using Preconditioner = std::function<void(const Array<double>&, const Array<double>&)>;

/// The iteration ends when either is met.
struct Tolerance {
  double reduction;  ///< Of the residual's Euclidean norm.
  double energy;     ///< For the estimated energy norm of the algebraic error.
};

struct Convergence {
  int iterations = 0;
  /// The estimated energy norm of the error left; 0 if the residual reduction was reached.
  double energy_error = 0;
};

/// Improves the free entries of u, and leaves its ghosts current. Throws Error if it breaks down
/// or needs more than `max_iterations`. Collective.
Convergence conjugate_gradients(const LinearSystem& system, const Preconditioner& preconditioner,
                                const Array<double>& u, Tolerance tolerance, int max_iterations);

}  // namespace coppice::detail
