#include <coppice/solvers/elliptic/detail/nested_iteration.hpp>

#include <coppice/mesh/geometry/carried_fields.hpp>
#include <coppice/mesh/geometry/curving.hpp>
#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>

namespace coppice::detail {

template <int D>
Carried<D> Carried<D>::from(const LeafMesh<D>& mesh, const Array<double>& u,
                            const std::optional<CellPolynomials<D>>& polynomials, int components,
                            bool keeps_solution, bool has_shapes) {
  return with(carry(mesh, u, components, keeps_solution && !polynomials, has_shapes), mesh,
              polynomials, keeps_solution);
}

template <int D>
Carried<D> Carried<D>::with(Fields fields, const LeafMesh<D>& mesh,
                            const std::optional<CellPolynomials<D>>& polynomials,
                            bool keeps_solution) {
  Carried result{std::move(fields)};
  if (keeps_solution && polynomials) result.earlier.emplace(mesh.forest, *polynomials);
  return result;
}

template <int D>
Solved<D> solve_on(LeafMesh<D> mesh, Step step, Carried<D>& carried, const BoundProblem& problem,
                   const AdaptOptions& options, SolveHistory& history, Timers& timers) {
  Solved<D> now{std::move(mesh), {}, {}};
  timers.time(Phase::refine, [&] {
    now.u = unload(now.mesh, problem.shapes, problem.components, carried.fields, now.notices);
    const auto& cells = carried.fields.cells;
    now.degrees = cells.empty() ? CellDegrees::all(options.degree)
                                : CellDegrees::of(now.mesh, cells[Carried<D>::degree_field]);
    curve_cells(now.mesh, now.degrees, problem.shapes, now.notices);
    if (const auto earlier = std::exchange(carried.earlier, std::nullopt)) {
      now.polynomials = transfer(earlier->second, earlier->first, now.mesh.forest, now.degrees);
    }
  });
  const MeshSolve solved =
      options.degree == 1 ? solve_and_estimate(now.mesh, problem, options, history, now.u, timers)
                          : solve_high_order(now.mesh, now.degrees, problem, options, history,
                                             now.polynomials, now.u, timers);
  now.squares = solved.squares;
  now.balances = solved.balances;
  now.response = solved.response;
  step.dofs = solved.dofs;
  step.estimate = solved.estimate;
  step.iterations = solved.iterations;
  step.reduction = solved.reduction;
  step.solver_imbalance = solved.solver_imbalance;
  step.solver_traffic = solved.traffic;
  now.step = step;
  return now;
}

#define INSTANTIATE(D)                                                             \
  template struct Carried<D>;                                                      \
  template Solved<D> solve_on(LeafMesh<D>, Step, Carried<D>&, const BoundProblem&, \
                              const AdaptOptions&, SolveHistory&, Timers&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
