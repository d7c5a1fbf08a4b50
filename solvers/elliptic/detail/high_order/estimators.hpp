// The estimators above degree 1. Each gives the squared estimate of every owned cell's error in the
// energy norm; docs/higher-order.md has the formulas. The ghosts of u must be current. Collective.
#pragma once

#include <coppice/solvers/elliptic/detail/high_order/operator.hpp>

namespace coppice::detail {

/// From the residuals in cells and on facets.
template <int D, int B>
Array<double> estimate_by_residuals(const Operator<D, B>& op, const Array<double>& u);

/// From the correction that one Jacobi step would make in the space of the next degree.
template <int D, int B>
Array<double> estimate_by_next_degree(const Operator<D, B>& op, const Array<double>& u);

}  // namespace coppice::detail
