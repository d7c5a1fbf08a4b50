// One Euler step of the discontinuous Galerkin method, of which Runge-Kutta methods are made.
#pragma once

#include <coppice/solvers/flow/detail/gas.hpp>
#include <coppice/solvers/flow/detail/tiles.hpp>

namespace coppice::detail {

/// to = from + step L(from), or the mean of that and `base`, in the owned cells.
template <int D>
struct Stage {
  double gamma;
  Array<State<D>> from;  ///< With ghosts and virtual cells.
  Array<State<D>> base;  ///< Or empty.
  double step;
  Array<double> local_rates;  ///< If given, each cell divides the step by its own.

  Array<State<D>> to;
  Array<State<D>> means;  ///< Of `to`. With one node in a cell, that itself.
  /// If given, for each new mean the measure that its waves sweep through the cell's facets in a
  /// unit of time, over the cell's own.
  Array<double> rates;
  Array<Index> failed;  ///< Its one entry is raised to any cell whose new mean is not physical.
  /// For each facet of each cell. If given, those at interfaces add their share of what leaves the
  /// cell in the step.
  Array<State<D>> passed{};
  Array<double> damping{};  ///< See ShockBand::shares.
};

/// For the tiles `chosen`. Fluxes are interpolated from their values at the nodes.
template <int D>
void run_stage(const Tiles<D>& tiles, const Array<Index>& chosen, const Stage<D>& stage);

/// The rates alone.
template <int D>
void find_rates(const Tiles<D>& tiles, const Array<State<D>>& means, double gamma,
                const Array<double>& rates);

}  // namespace coppice::detail
