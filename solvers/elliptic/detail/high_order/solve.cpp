#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>

#include <coppice/solvers/elliptic/detail/estimator.hpp>
#include <coppice/solvers/elliptic/detail/high_order/degree_transfer.hpp>
#include <coppice/solvers/elliptic/detail/high_order/estimators.hpp>
#include <coppice/solvers/elliptic/detail/high_order/p_multigrid.hpp>

namespace coppice::detail {
namespace {

constexpr const char* high_order_label = "coppice::solvers::u";

template <int D, int B>
FloatingPieces floating_in(const Operator<D, B>& op, const ProblemData& problem,
                           const FloatingPieces& linear) {
  if (linear.empty()) return linear;
  const Space<D>& space = op.space;
  const Cells<D> cells = space.mesh.cells;
  const CellNodes<D> nodes = space.nodes();
  const auto vertices = allocate<Index>(high_order_label, nodes.count);
  for_each(
      high_order_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (Index node = nodes.led(cell); node < nodes.led(cell + 1); ++node) {
          vertices(node) = cells.vertices(cell)[0];
        }
      });
  const auto constant = filled(high_order_label, nodes.count, 0.0);
  DegreeTransfer<D, 1>(space).add_prolonged(filled(high_order_label, cells.vertex_count(), 1.0),
                                            constant);
  space.halo.update(constant);
  return linear.in_basis(vertices, constant, op.masses(problem), vertex_nodes(cells, nodes));
}

template <int D, int B>
MeshSolve solve_on_space(const Space<D>& space, const BoundProblem& problem,
                         const AdaptOptions& options, SolveHistory& history, const Array<double>& u,
                         Timers& timers) {
  const LeafMesh<D>& mesh = space.mesh;
  const auto linear = timers.time(Phase::assemble, [&] {
    return LinearElements<D, B>::on(
        mesh, problem, history, allocate<double>(high_order_label, mesh.cells.owned_vertices * B));
  });
  auto op = timers.time(Phase::assemble,
                        [&] { return Operator<D, B>::of(space, problem, linear.coefficients); });
  Array<std::uint8_t> fixed;
  Array<double> load;
  FloatingPieces floating = timers.time(Phase::assemble, [&] {
    fixed = op.impose_dirichlet(u);
    load = op.load();
    FloatingPieces pieces = floating_in(op, problem.data, linear.floating);
    op.ties = pieces.ties();
    op.springs = pieces.springs();
    pieces.balance(linear.system.kind, load, u);
    return pieces;
  });
  auto solver = timers.time(
      Phase::solve, [&] { return PMultigrid<D, B>(op, fixed, linear, problem, options, history); });
  const auto solve = [&](const Array<double>& b, const Array<double>& x, Tolerance tolerance) {
    return solver.solve(b, x, tolerance);
  };
  const auto estimate = [&](const Array<double>& x) {
    Array<double> squares = options.estimator == Estimator::residual
                                ? estimate_by_residuals(op, problem.data, linear.coefficients, x)
                                : estimate_by_next_degree(space, problem, linear.coefficients, x);
    if (problem.shapes.has_shapes) {
      add_shape_errors(mesh, problem, linear.coefficients, space.at_vertices(x), squares);
    }
    return squares;
  };
  return solve_discrete({linear.system.kind, load, space.halo, solver.is_direct(), solve, estimate},
                        floating, options, history, u, timers);
}

}  // namespace

template <int D>
MeshSolve solve_high_order(const LeafMesh<D>& mesh, const BoundProblem& problem,
                           const AdaptOptions& options, SolveHistory& history,
                           std::optional<CellPolynomials<D>>& polynomials, Array<double>& u,
                           Timers& timers) {
  const auto space = timers.time(
      Phase::assemble, [&] { return Space<D>::on(mesh, options.degree, problem.components); });
  const Array<double> coefficients = timers.time(Phase::refine, [&] {
    const auto start = std::exchange(polynomials, std::nullopt);
    return start ? space.coefficients_of(*start)
                 : filled(high_order_label, space.vector_length(), 0.0);
  });
  MeshSolve result =
      (problem.components == 1 ? solve_on_space<D, 1> : solve_on_space<D, D>)(space, problem,
                                                                              options, history,
                                                                              coefficients, timers);
  result.dofs = space.global_length();
  timers.time(Phase::solve, [&] {
    polynomials = space.polynomials_of(coefficients);
    u = space.at_vertices(coefficients);
  });
  return result;
}

#define INSTANTIATE(D)                                                             \
  template MeshSolve solve_high_order(                                             \
      const LeafMesh<D>&, const BoundProblem&, const AdaptOptions&, SolveHistory&, \
      std::optional<CellPolynomials<(D)>>&, Array<double>&, Timers&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
