// Solving at a high contrast. Norms of the residual and of the energy then see only the stiffest
// rows, and miss the level of a conductor that floats. So each row is judged on its own scale.
#pragma once

#include <coppice/solvers/elliptic/adapt_options.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>
#include <coppice/solvers/linear/krylov.hpp>

namespace coppice::detail {

/// Improves its second argument, for the load that is its first.
using Solve = std::function<Convergence(const Array<double>&, const Array<double>&, Tolerance)>;

/// Whether the contrast is too high for the measure by which the chosen solver stops.
bool is_high_contrast(const LinearSystem& system, const BoundProblem& problem,
                      const AdaptOptions& options);

struct HighContrast {
  HighContrast(Equations given, Array<double> given_diagonal, const LinearSystem& linear,
               const BoundProblem& problem, const AdaptOptions& options);

  /// Corrects u until the residual of each row is round-off. Throws Error if that fails, or if
  /// round-off alone could move u by 3%. Collective.
  [[nodiscard]] Convergence solve(const Solve& solver, const Array<double>& load,
                                  const Array<double>& u) const;

  Equations equations;
  Array<double> diagonal;
  Solver method;
  double contrast;
  bool may_be_unresolved;  ///< Whether a block may float beyond `unresolved_contrast`.
};

}  // namespace coppice::detail
