// Flaherty's error indicators.
#pragma once

#include <coppice/solvers/flow/detail/scheme.hpp>

namespace coppice::detail {

/// A cell's indicator is the greatest of its facets', relative to its own value of the quantity.
/// Of the boundaries, only a given state has one. `gradient` is the difference of the two cells'
/// means over their distance, times the cell's measure. `jump` is the greatest difference of their
/// values on the facet.
template <int D>
class FlowIndicator {
 public:
  FlowIndicator(const Scheme<D>& scheme, const BoundFlow& flow, const FlowOptions& options);

  /// Sets `values` for the scheme's latest state, in the owned cells `chosen` or in all. Returns
  /// the greatest of those, or 0. Neighbours must call it too.
  double measure(const Scheme<D>& scheme, const Array<Index>* chosen = nullptr) const;

  /// Sets them to the greatest for the quantity, the density, the pressure and the velocity along
  /// each axis. An initial state may differ in any of those alone.
  void measure_all(const Scheme<D>& scheme) const;

  [[nodiscard]] const Array<double>& values() const { return values_; }

  /// The power of 2 by which a bisection lowers it, where the flow is smooth.
  static double decay(const FlowOptions& options);

  /// Its value for a cell of this measure, with a relative jump of 1 from cell to cell.
  static double unit(const FlowOptions& options, double measure);

  struct Across {
    Simplex<D> cells;
    Tuple<float, D + 1> weights;  ///< Over the cell's surface, so that they fit their type.
  };

  /// For the quantity, or else for the velocity along an axis. Public only for nvcc's sake.
  double measure(const Scheme<D>& scheme, const Array<Index>* chosen, Quantity quantity,
                 int axis) const;

 private:
  Indicator kind_;
  Quantity quantity_;
  double gamma_;
  Array<Across> across_;
  Array<double> surfaces_;
  Array<double> quantities_;
  Array<double> values_;
};

}  // namespace coppice::detail
