#include <coppice/solvers/flow/detail/virtual_cells.hpp>

#include <coppice/mesh/geometry/surfaces.hpp>
#include <coppice/solvers/flow/detail/open_boundaries.hpp>

namespace coppice::detail {
namespace {

constexpr const char* virtual_label = "coppice::solvers::virtual_cells";

template <int D>
Array<FlowCondition> conditions_of(const Cells<D>& cells, const Array<BoundaryFacet<D>>& boundary,
                                   const Array<FlowCondition>& conditions) {
  return tabulate<FlowCondition>(
      virtual_label, length(boundary), KOKKOS_LAMBDA(Index i) {
        return conditions(cells.facet_class(boundary(i).cell, boundary(i).facet));
      });
}

// The facet's own normal serves where the shape has none, as at a tip, or one that is 45 degrees
// off.
template <int D>
Array<Point<D>> mirrors_of(const Cells<D>& cells, const Tiles<D>& tiles, const ShapeData& shapes) {
  return tabulate<Point<D>>(
      virtual_label, length(tiles.boundary) * tiles.nodes, KOKKOS_LAMBDA(Index node) {
        const BoundaryFacet<D>& facet = tiles.boundary(node / tiles.nodes);
        const Index shape = shapes.facets(cells.facet_class(facet.cell, facet.facet)).shape;
        if (shape == none) return facet.normal;
        const Point<D> slope = slope_in<D>(
            shapes.formulas.template evaluate<Dual>(shape, place_of_node(cells, tiles, node)));
        const Point<D> normal = (1 / math::sqrt(dot(slope, slope))) * slope;
        return math::fabs(dot(normal, facet.normal)) > 0.7 ? normal : facet.normal;
      });
}

}  // namespace

template <int D>
VirtualCells<D>::VirtualCells(const LeafMesh<D>& mesh, const Tiles<D>& tiles, const BoundFlow& flow,
                              double time)
    : given(given_states(mesh, tiles, flow, time)),
      tiles_(tiles),
      gamma_(flow.gamma),
      conditions_(conditions_of(mesh.cells, tiles.boundary, flow.conditions)),
      mirrors_(mirrors_of(mesh.cells, tiles, flow.shapes.data)) {}

template <int D>
void VirtualCells<D>::fill(const Array<State<D>>& states, const Array<Index>* chosen) const {
  const Array<Index> list = chosen != nullptr ? *chosen : Array<Index>{};
  const int nodes = tiles_.nodes;
  const Index first = tiles_.first_virtual;
  const Array<BoundaryFacet<D>> boundary = tiles_.boundary;
  const double gamma = gamma_;
  const Array<FlowCondition> conditions = conditions_;
  const Array<Point<D>> mirrors = mirrors_;
  const Array<State<D>> values = given;
  for_each(
      virtual_label, chosen != nullptr ? length(list) : length(boundary),
      KOKKOS_LAMBDA(Index step) {
        const Index i = length(list) > 0 ? list(step) : step;
        prefetch(&states(ahead(boundary, i).cell * nodes));
        const Index cell = boundary(i).cell;
        for (int k = 0; k < nodes; ++k) {
          State<D>& beyond = states((first + i) * nodes + k);
          const State<D>& value = values(i * nodes + k);
          const Point<D>& normal = boundary(i).normal;
          switch (conditions(i).kind) {
            case FlowBoundary::Kind::wall:
              beyond = mirrored<D>(states(cell * nodes + k), mirrors(i * nodes + k));
              break;
            case FlowBoundary::Kind::state: beyond = value; break;
            case FlowBoundary::Kind::inlet:
              beyond = inlet_state<D>(states(cell * nodes + k), value, normal, gamma);
              break;
            case FlowBoundary::Kind::outlet:
              beyond = outlet_state<D>(states(cell * nodes + k), value, normal, gamma);
              break;
            default:
              beyond = far_field_state<D>(mean_state<D>(states, nodes, cell), value,
                                          conditions(i).state.pressure != none, normal, gamma);
          }
        }
      });
}

template <int D>
Array<Index> VirtualCells<D>::facets_of(const Array<std::uint8_t>& classes, int own) const {
  const Array<BoundaryFacet<D>> boundary = tiles_.boundary;
  return select(
      virtual_label, length(boundary),
      KOKKOS_LAMBDA(Index i) { return classes(boundary(i).cell) == own; });
}

template class VirtualCells<2>;
template class VirtualCells<3>;

}  // namespace coppice::detail
