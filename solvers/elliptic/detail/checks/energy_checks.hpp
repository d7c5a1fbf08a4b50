// Checks that weigh a solution's energy. Above degree 1 they take the linear function with its
// values at the vertices. Both are collective.
#pragma once

#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// Throws Error if softened blocks hold enough of the energy that their stiffness matters.
template <int D>
void check_softening(const Solved<D>& solved, const BoundProblem& problem);

/// Warns if the estimate has risen or stalled over the last `steps`, and is not round-off.
template <int D>
std::optional<Warning> check_estimates(const Solved<D>& solved, const BoundProblem& problem,
                                       const std::vector<Step>& steps);

}  // namespace coppice::detail
