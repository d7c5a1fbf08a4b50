// Conjugate gradients and GMRES, for any operator and any preconditioner.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>

namespace coppice {

struct KrylovOptions {
  double rtol = 1e-8;  ///< The greatest |b - A x| / |b|, in the Euclidean norm.
  int max_iterations = 20'000;
  int restart = 60;  ///< Of GMRES.
  /// Whether the preconditioner may change from call to call, as one with inner iterations does.
  bool is_flexible = false;
};

struct KrylovResult {
  int iterations = 0;
  double residual = 0;  ///< |b - A x| / |b|, from a further product at the end.
};

// Each method improves x, from the value that it has, towards A x = b. b has an entry for each row
// that this rank owns. x has as many, and may have room for ghosts after them. The operator's
// argument and the preconditioner's result are as long as x, and the other two as long as b. The
// preconditioner may be empty.
//
// Sums are reproducible, so the result depends on threads and ranks only if those two maps do.
// Both are collective. They throw Error if b or x is not finite, on a breakdown, or if they cannot
// reach `rtol`; x then has the best iterate whose residual they have checked.

/// For a symmetric positive definite operator and preconditioner.
KrylovResult conjugate_gradients(const Communicator& comm, const VectorMap& a,
                                 const Array<double>& b, const Array<double>& x,
                                 const VectorMap& preconditioner = {},
                                 const KrylovOptions& options = {});

/// Saad and Schultz's method, restarted, and preconditioned from the right.
KrylovResult gmres(const Communicator& comm, const VectorMap& a, const Array<double>& b,
                   const Array<double>& x, const VectorMap& preconditioner = {},
                   const KrylovOptions& options = {});

}  // namespace coppice
