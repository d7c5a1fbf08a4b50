#include <coppice/mesh/geometry/snapping.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/formula/value_checks.hpp>
#include <coppice/mesh/forest/facet_vertices.hpp>
#include <coppice/mesh/geometry/detail/mesh_motion.hpp>
#include <coppice/mesh/geometry/surfaces.hpp>

namespace coppice::detail {
namespace {

constexpr const char* snapping_label = "coppice::solvers::snap";

template <int D>
Array<Index> shaped_vertices(const Cells<D>& cells, const ShapeData& shapes) {
  return facet_vertices(
      snapping_label, cells,
      KOKKOS_LAMBDA(Index kind) { return shapes.facets(kind).shape != none; });
}

template <int D>
Array<Target<D>> find_targets(const LeafMesh<D>& mesh, const BoundShapes& bound,
                              const Array<Index>& vertices, const Array<Point<D>>& start,
                              bool is_first) {
  const Cells<D> cells = mesh.cells;
  const ShapeData shapes = bound.data;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Index coarse_vertices = mesh.forest.trees().coarse_vertices;
  const ValueChecks checks;
  auto targets = tabulate<Target<D>>(
      snapping_label, length(vertices), KOKKOS_LAMBDA(Index i) {
        const Point<D> from = start(vertices(i));
        const Surfaces<D> surfaces(cells, shapes, vertices(i));
        const Target<D> target = project(shapes, surfaces, from);
        const double distance = math::sqrt(squared_distance(target.point, from)) + target.miss;
        const bool is_input = is_first && to_forest(vertices(i)) < coarse_vertices;
        if (is_input && !(distance <= 0.1 * surfaces.reach)) {
          checks.checked(shapes.formulas.evaluate(target.formula, from), target.formula, from,
                         Need::on_shape, false);
        }
        // So far off, Newton's method has found another part of the shape, or none.
        const double found = math::sqrt(squared_distance(target.point, from));
        return found <= 16 * surfaces.reach && target.miss <= found
                   ? target
                   : Target<D>{from, distance, target.formula};
      });
  checks.raise(mesh.comm(), bound.formulas, D);
  return targets;
}

}  // namespace

template <int D>
Snapped<D> snap(const LeafMesh<D>& straight, const BoundShapes& shapes,
                const Array<Point<D>>& start, bool is_first) {
  const Communicator& comm = straight.comm();
  const Array<Index> vertices = shaped_vertices(straight.cells, shapes.data);
  const Array<Target<D>> targets = find_targets(straight, shapes, vertices, start, is_first);
  const auto places = tabulate<Point<D>>(
      snapping_label, length(targets), KOKKOS_LAMBDA(Index i) { return targets(i).point; });
  const Array<Point<D>> points = move_vertices(straight, shapes.data, start, vertices, places);

  const Cells<D> cells = straight.cells;
  const auto gaps = tabulate<double>(
      snapping_label, length(vertices), KOKKOS_LAMBDA(Index i) {
        const Index v = vertices(i);
        const double gap =
            math::sqrt(squared_distance(points(v), targets(i).point)) + targets(i).miss;
        const Corners<D> x = cells.corners(cells.stars.entries(cells.stars.begin(v)).cell());
        return gap > 1e-6 * math::sqrt(squared_distance(x[0], x[1])) +
                           0x1p-46 * math::sqrt(dot(x[0], x[0]))
                   ? gap
                   : 0;
      });
  Snapped<D> result{
      points,
      comm.sum(integer_sum<GlobalIndex>(
          snapping_label, length(gaps), KOKKOS_LAMBDA(Index i) { return gaps(i) > 0 ? 1 : 0; })),
      0,
      {}};
  if (result.held_back == 0) return result;
  const double widest = result.gap = comm.max(maximum<double>(
      snapping_label, length(gaps), KOKKOS_LAMBDA(Index i) { return gaps(i); }));
  const Index found = find_first(
      snapping_label, length(gaps), KOKKOS_LAMBDA(Index i) { return gaps(i) == widest; });
  result.gap_at = comm.all_gather(to_host(tabulate<double>(
      snapping_label, found == none ? 0 : D,
      KOKKOS_LAMBDA(Index d) { return points(vertices(found))[d]; })));
  return result;
}

template Snapped<2> snap(const LeafMesh<2>&, const BoundShapes&, const Array<Point<2>>&, bool);
template Snapped<3> snap(const LeafMesh<3>&, const BoundShapes&, const Array<Point<3>>&, bool);

}  // namespace coppice::detail
