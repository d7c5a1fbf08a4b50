// Checks of an elastic solution. All that take one are collective.
#pragma once

#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// Linear elements that cannot bend or keep their volume store false stresses, which alternate from
/// cell to cell. These are the jumps between cells, as shares of the stress.
struct Locking {
  double in_shear = 0;
  double in_pressure = 0;  ///< Only where Poisson's ratio is near 0.5.

  /// Whether the displacement itself is far too small.
  [[nodiscard]] bool is_stiff() const;

  [[nodiscard]] std::optional<Warning> warning(const std::string& place) const;
};

template <int D>
Locking measure_locking(const Solved<D>& solved, const BoundProblem& problem);

/// Above degree 1 it looks only at the cells whose mean stress is high.
template <int D>
StressPeak find_peak(const Solved<D>& solved, const BoundProblem& problem);

/// Warns if the last peak has kept growing as the cells there shrank.
std::optional<Warning> check_peaks(const std::vector<StressPeak>& peaks, int dimension,
                                   const std::string& place);

}  // namespace coppice::detail
