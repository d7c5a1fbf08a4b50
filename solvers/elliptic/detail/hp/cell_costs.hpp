// What a cell costs at each degree, for balancing the ranks.
#pragma once

#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// The operator's time for cells of these degrees, as `scripts/bench operators` measures it.
template <int D>
Array<double> cell_costs(const Array<double>& degrees);

/// Sets the step's range of degrees, and its imbalance by those costs. Collective.
template <int D>
void describe_degrees(Solved<D>& solved);

}  // namespace coppice::detail
