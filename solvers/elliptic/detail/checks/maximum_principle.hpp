// Whether the scalar equation's solution stays in the range of its data.
#pragma once

#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// Warns if u at a vertex is out of that range by more than a tenth of it. Collective.
template <int D>
std::optional<Warning> check_maximum_principle(const Solved<D>& solved,
                                               const BoundProblem& problem);

}  // namespace coppice::detail
