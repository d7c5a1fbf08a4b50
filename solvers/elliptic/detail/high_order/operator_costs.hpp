// What the operator costs at each degree.
#pragma once

#include <coppice/mesh/element/lattice.hpp>

namespace coppice::detail {

/// The nanoseconds for a straight cell of a scalar problem, from `scripts/bench operators`.
template <int D>
ByDegree<double> operator_costs() {
  if (D == 2) return {{0, 0, 10, 20, 35, 55, 85, 125, 180, 260, 350}};
  return {{0, 0, 25, 65, 160, 360, 750}};
}

}  // namespace coppice::detail
