#include <coppice/solvers/flow/detail/indicator.hpp>

#include <coppice/kernels/core/reduce.hpp>

#include <set>

namespace coppice::detail {
namespace {

constexpr const char* indicator_label = "coppice::solvers::flow_indicator";

void raise_both(const Array<double>& a, const Array<double>& b) {
  for_each(
      indicator_label, length(a),
      KOKKOS_LAMBDA(Index cell) { a(cell) = b(cell) = max(a(cell), b(cell)); });
}

// Positive, so that differences can be relative.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION double value_of(Quantity quantity, int axis, const State<D>& u,
                                            double gamma) {
  if (axis != none) {
    return 2 + u[1 + axis] /
                   math::sqrt(gamma * (gamma - 1) * dense_heat<D>(u) + squared_momentum<D>(u));
  }
  switch (quantity) {
    case Quantity::density: return u[0];
    case Quantity::energy: return u[D + 1];
    case Quantity::pressure: return dense_heat<D>(u) / u[0];
    default: return 1 + mach_number<D>(u, gamma);
  }
}

// A facet that does not count leads to the cell itself.
template <int D>
Array<typename FlowIndicator<D>::Across> look_across(const Cells<D>& cells, const Tiles<D>& tiles,
                                                     const Array<FlowCondition>& conditions,
                                                     const Array<double>& surfaces) {
  return tabulate<typename FlowIndicator<D>::Across>(
      indicator_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const CellLinks<D>& links = tiles.links(cell);
        typename FlowIndicator<D>::Across across{cells.neighbours(cell), {}};
        double surface = 0;
        for (int facet = 0; facet <= D; ++facet) {
          surface += tiles.group_of(cell, facet).area[links.facets[facet] % lane_count];
        }
        surfaces(cell) = surface;
        for (int facet = 0; facet <= D; ++facet) {
          const FacetGroup<D>& group = tiles.group_of(cell, facet);
          const int at = links.facets[facet] % lane_count;
          Index& other = across.cells[facet];
          const double ratio =
              other == none ? 1
              : other < cells.owned_cells
                  ? links.inverse_measure / tiles.links(other).inverse_measure
                  : links.inverse_measure / (1 / Shape<D>(cells.corners(other)).measure());
          // Each centroid is D / (D + 1) times its cell's measure over the area from the facet.
          across.weights[facet] =
              static_cast<float>((1 + 1.0 / D) * group.area[at] / ((1 + ratio) * surface));
          if (other != none) continue;
          const bool is_given =
              conditions(cells.facet_class(cell, facet)).kind == FlowBoundary::Kind::state;
          other = is_given ? group.nodes[1][0][at] / tiles.nodes : cell;
        }
        return across;
      });
}

// Sets values(cell) = value(cell) for the chosen cells, or for all, and returns the greatest.
template <class Value>
double measure_by(const Array<Index>* chosen, const Array<double>& values, const Value& value) {
  const Array<Index> list = chosen != nullptr ? *chosen : Array<Index>{};
  return max(0.0, maximum<double>(
                      indicator_label, chosen != nullptr ? length(list) : length(values),
                      KOKKOS_LAMBDA(Index i) {
                        const Index cell = length(list) > 0 ? list(i) : i;
                        return values(cell) = value(cell);
                      }));
}

}  // namespace

template <int D>
FlowIndicator<D>::FlowIndicator(const Scheme<D>& scheme, const BoundFlow& flow,
                                const FlowOptions& options)
    : kind_(options.indicator),
      quantity_(options.quantity),
      gamma_(flow.gamma),
      surfaces_(allocate<double>(indicator_label, scheme.mesh().cells.owned_cells)),
      values_(allocate<double>(indicator_label, surfaces_.extent(0))) {
  const Tiles<D>& tiles = scheme.tiles();
  across_ = look_across(scheme.mesh().cells, tiles, flow.conditions, surfaces_);
  quantities_ = allocate<double>(indicator_label,
                                 tiles.all_cells() * (kind_ == Indicator::jump ? tiles.nodes : 1));
}

template <int D>
double FlowIndicator<D>::measure(const Scheme<D>& scheme, const Array<Index>* chosen) const {
  return measure(scheme, chosen, quantity_, none);
}

template <int D>
void FlowIndicator<D>::measure_all(const Scheme<D>& scheme) const {
  const auto greatest = filled(indicator_label, length(values_), 0.0);
  for (const Quantity quantity : std::set{quantity_, Quantity::density, Quantity::pressure}) {
    measure(scheme, nullptr, quantity, none);
    raise_both(values_, greatest);
  }
  for (int axis = 0; axis < D; ++axis) {
    measure(scheme, nullptr, quantity_, axis);
    raise_both(values_, greatest);
  }
}

template <int D>
double FlowIndicator<D>::measure(const Scheme<D>& scheme, const Array<Index>* chosen,
                                 Quantity quantity, int axis) const {
  const Array<State<D>> states =
      kind_ == Indicator::jump ? scheme.latest_nodes() : scheme.latest_means();
  const Array<double> q = quantities_;
  const double gamma = gamma_;
  for_each(
      indicator_label, length(q),
      KOKKOS_LAMBDA(Index i) { q(i) = value_of<D>(quantity, axis, states(i), gamma); });

  const Array<Across> across = across_;
  const Array<double> surfaces = surfaces_;
  if (kind_ == Indicator::gradient) {
    return measure_by(
        chosen, values_, KOKKOS_LAMBDA(Index cell) {
          double steepest = 0;
          for (int facet = 0; facet <= D; ++facet) {
            steepest = max(steepest, across(cell).weights[facet] *
                                         math::fabs(q(across(cell).cells[facet]) - q(cell)));
          }
          return steepest * surfaces(cell) / q(cell);
        });
  }
  const Tiles<D> tiles = scheme.tiles();
  return measure_by(
      chosen, values_, KOKKOS_LAMBDA(Index cell) {
        double widest = 0;
        for (int facet = 0; facet <= D; ++facet) {
          const auto& nodes = tiles.group_of(cell, facet).nodes;
          const int at = tiles.links(cell).facets[facet] % lane_count;
          for (int k = 0; k < D && across(cell).cells[facet] != cell; ++k) {
            widest = max(widest, math::fabs(q(nodes[0][k][at]) - q(nodes[1][k][at])));
          }
        }
        double sum = 0;
        for (int k = 0; k < tiles.nodes; ++k) sum += q(cell * tiles.nodes + k);
        return widest * tiles.nodes / sum;
      });
}

template <int D>
double FlowIndicator<D>::decay(const FlowOptions& options) {
  return options.indicator == Indicator::gradient ? 1 : (options.degree + 1.0) / D;
}

template <int D>
double FlowIndicator<D>::unit(const FlowOptions& options, double measure) {
  return options.indicator == Indicator::gradient ? std::pow(measure, (D - 1.0) / D) : 1;
}

template class FlowIndicator<2>;
template class FlowIndicator<3>;

}  // namespace coppice::detail
