#include <coppice/solvers/detail/shapes/snapping.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/solvers/detail/elements/facet_vertices.hpp>
#include <coppice/solvers/detail/shapes/mesh_motion.hpp>
#include <coppice/solvers/detail/shapes/surfaces.hpp>

namespace coppice::detail {
namespace {

constexpr const char* label = "coppice::solvers::snap";

template <int D>
Array<Index> shaped_vertices(const Cells<D>& cells, const ProblemData& problem) {
  return facet_vertices(
      label, cells, KOKKOS_LAMBDA(Index kind) { return problem.facets(kind).shape != none; });
}

template <int D>
Array<Target<D>> find_targets(const LeafMesh<D>& mesh, const BoundProblem& bound,
                              const Array<Index>& vertices, const Array<Point<D>>& start,
                              bool is_first) {
  const Cells<D> cells = mesh.cells;
  const ProblemData problem = bound.data;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Index coarse_vertices = mesh.forest.coarse()->vertex_count();
  const Complaints complaints;
  auto targets = tabulate<Target<D>>(
      label, length(vertices), KOKKOS_LAMBDA(Index i) {
        const Point<D> from = start(vertices(i));
        const Surfaces<D> surfaces(cells, problem, vertices(i));
        const Target<D> target = project(problem, surfaces, from);
        const double distance = math::sqrt(squared_distance(target.point, from)) + target.miss;
        const bool is_input = is_first && to_forest(vertices(i)) < coarse_vertices;
        if (is_input && !(distance <= 0.1 * surfaces.reach)) {
          complaints.checked(problem.formulas.evaluate(target.formula, from), target.formula, from,
                             Need::on_shape, false);
        }
        // So far off, Newton's method has found another part of the shape, or none.
        const double found = math::sqrt(squared_distance(target.point, from));
        return found <= 16 * surfaces.reach && target.miss <= found
                   ? target
                   : Target<D>{from, distance, target.formula};
      });
  complaints.raise(mesh.comm(), bound.formulas, D);
  return targets;
}

}  // namespace

template <int D>
Snapped<D> snap(const LeafMesh<D>& straight, const BoundProblem& problem,
                const Array<Point<D>>& start, bool is_first) {
  const Communicator& comm = straight.comm();
  const Array<Index> vertices = shaped_vertices(straight.cells, problem.data);
  const Array<Target<D>> targets = find_targets(straight, problem, vertices, start, is_first);
  const auto places = tabulate<Point<D>>(
      label, length(targets), KOKKOS_LAMBDA(Index i) { return targets(i).point; });
  const Array<Point<D>> points = move_vertices(straight, problem.data, start, vertices, places);

  const Cells<D> cells = straight.cells;
  const auto gaps = tabulate<double>(
      label, length(vertices), KOKKOS_LAMBDA(Index i) {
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
          label, length(gaps), KOKKOS_LAMBDA(Index i) { return gaps(i) > 0 ? 1 : 0; })),
      0,
      {}};
  if (result.held_back == 0) return result;
  const double widest = result.gap = comm.max(maximum<double>(
      label, length(gaps), KOKKOS_LAMBDA(Index i) { return gaps(i); }));
  const Index found = find_first(
      label, length(gaps), KOKKOS_LAMBDA(Index i) { return gaps(i) == widest; });
  result.gap_at = comm.all_gather(to_host(tabulate<double>(
      label, found == none ? 0 : D,
      KOKKOS_LAMBDA(Index d) { return points(vertices(found))[d]; })));
  return result;
}

template Snapped<2> snap(const LeafMesh<2>&, const BoundProblem&, const Array<Point<2>>&, bool);
template Snapped<3> snap(const LeafMesh<3>&, const BoundProblem&, const Array<Point<3>>&, bool);

}  // namespace coppice::detail
