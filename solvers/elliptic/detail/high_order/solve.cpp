#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>

#include <coppice/solvers/elliptic/detail/estimator.hpp>
#include <coppice/solvers/elliptic/detail/high_order/estimators.hpp>
#include <coppice/solvers/elliptic/detail/high_order/p_multigrid.hpp>
#include <coppice/solvers/elliptic/detail/singular_weights.hpp>

namespace coppice::detail {
namespace {

constexpr const char* high_order_label = "coppice::solvers::u";

template <int D, int B>
FloatingPieces floating_in(const Operator<D, B>& op, const FloatingPieces& linear) {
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
  return linear.in_basis(vertices, constant, op.masses(), vertex_nodes(cells, nodes));
}

// Turns the product of the operator with u into the residual where it is fixed, and else into 0.
void keep_fixed_residuals(const Array<std::uint8_t>& fixed, const Array<double>& load,
                          const Array<double>& product) {
  for_each(
      "coppice::solvers::reactions", length(fixed),
      KOKKOS_LAMBDA(Index i) { product(i) = fixed(i) != 0 ? product(i) - load(i) : 0; });
}

// The problem on one space. Its load is balanced.
template <int D, int B>
struct HighOrderElements {
  LinearElements<D, B> linear;
  Operator<D, B> op;
  Array<std::uint8_t> fixed;
  Array<double> load;
  FloatingPieces floating;

  // Also writes the Dirichlet values into u.
  static HighOrderElements on(const Space<D>& space, const BoundProblem& problem,
                              SolveHistory& history, const Array<double>& u) {
    const LeafMesh<D>& mesh = space.mesh;
    const auto vertices = LinearElements<D, B>::on(
        mesh, problem, history, allocate<double>(high_order_label, mesh.cells.owned_vertices * B));
    auto made = Operator<D, B>::of(space, problem, vertices.coefficients);
    const Array<std::uint8_t> flags = made.impose_dirichlet(u);
    const Array<double> right_side = made.load();
    FloatingPieces pieces = floating_in(made, vertices.floating);
    made.ties = pieces.ties();
    made.springs = pieces.springs();
    pieces.balance(vertices.system.kind, right_side, u);
    return {vertices, made, flags, right_side, pieces};
  }

  [[nodiscard]] Response response(const DegreeTransfer<D, B>& to_linear,
                                  const Array<double>& weights, const Array<double>& u) const {
    const LeafMesh<D>& mesh = op.space.mesh;
    const auto residuals = allocate<double>(high_order_label, op.space.owned_length());
    op.multiply(u, residuals);
    keep_fixed_residuals(fixed, load, residuals);
    const auto reactions = allocate<double>(high_order_label, mesh.cells.owned_vertices * B);
    to_linear.restrict_to(residuals, reactions);
    return {reactions, energy_norm_of(mesh.comm(), weights, op.energies(u))};
  }
};

template <int D, int B>
Response response_on_space(const Space<D>& space, const BoundProblem& problem,
                           const Array<double>& u) {
  SolveHistory history;
  const auto values = filled(high_order_label, length(u), 0.0);
  return HighOrderElements<D, B>::on(space, problem, history, values)
      .response(DegreeTransfer<D, B>(space),
                singular_weights(space.mesh, problem, space.degrees.greatest), u);
}

template <int D, int B>
LinearSystem system_on_space(const Space<D>& space, const BoundProblem& problem,
                             const Array<double>& u) {
  SolveHistory history;
  const auto elements = HighOrderElements<D, B>::on(space, problem, history, u);
  const SparseMatrix matrix = assembled(elements.op, space.numbering, space.degrees.greatest);
  return {matrix, elements.load, elements.fixed, elements.linear.system.kind, {}, false, false};
}

template <int D, int B>
MeshSolve solve_on_space(const Space<D>& space, const BoundProblem& problem,
                         const AdaptOptions& options, SolveHistory& history, const Array<double>& u,
                         Timers& timers) {
  const LeafMesh<D>& mesh = space.mesh;
  auto elements = timers.time(
      Phase::assemble, [&] { return HighOrderElements<D, B>::on(space, problem, history, u); });
  const LinearElements<D, B>& linear = elements.linear;
  const Operator<D, B>& op = elements.op;
  const auto to_linear = timers.time(Phase::solve, [&] { return DegreeTransfer<D, B>(space); });
  auto solver = timers.time(Phase::solve, [&] {
    return PMultigrid<D, B>(op, elements.fixed, linear, to_linear, problem, options, history);
  });
  const auto solve = [&](const Array<double>& b, const Array<double>& x, Tolerance tolerance) {
    return solver.solve(b, x, tolerance);
  };
  const auto weights =
      timers.time(Phase::estimate, [&] { return singular_weights(mesh, problem, options.degree); });
  const auto estimate = [&](const Array<double>& x) {
    Array<double> squares = options.estimator == Estimator::residual
                                ? estimate_by_residuals(op, x)
                                : estimate_by_next_degree(op, x);
    if (problem.shapes.has_shapes) {
      add_shape_errors(mesh, problem, linear.coefficients, space.at_vertices(x), squares);
    }
    weigh(weights, squares);
    return squares;
  };
  DiscreteProblem discrete{linear.system.kind, elements.load, space.halo,
                           solver.is_direct(), solve,         estimate};
  if (is_high_contrast(linear.system, problem, options)) {
    discrete.high_contrast.emplace(solver.equations(), solver.diagonal(), linear.system, problem,
                                   options);
  }
  discrete.is_singular = !problem.singular_entities.empty();
  MeshSolve result = solve_discrete(discrete, elements.floating, options, history, u, timers);
  result.solver_imbalance = solver.row_balance().imbalance();
  result.response =
      timers.time(Phase::estimate, [&] { return elements.response(to_linear, weights, u); });
  return result;
}

}  // namespace

template <int D>
MeshSolve solve_high_order(const LeafMesh<D>& mesh, const CellDegrees& degrees,
                           const BoundProblem& problem, const AdaptOptions& options,
                           SolveHistory& history, std::optional<CellPolynomials<D>>& polynomials,
                           Array<double>& u, Timers& timers) {
  const auto space =
      timers.time(Phase::assemble, [&] { return Space<D>::on(mesh, degrees, problem.components); });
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

template <int D>
Response response_of(const LeafMesh<D>& mesh, const BoundProblem& problem,
                     const CellPolynomials<D>& polynomials) {
  const auto space = Space<D>::on(mesh, CellDegrees::all(polynomials.degree), problem.components);
  return (problem.components == 1
              ? response_on_space<D, 1>
              : response_on_space<D, D>)(space, problem, space.coefficients_of(polynomials));
}

template <int D>
LinearSystem high_order_system(const LeafMesh<D>& mesh, const BoundProblem& problem,
                               const CellDegrees& degrees, Array<double>& u) {
  const auto space = Space<D>::on(mesh, degrees, problem.components);
  u = filled(high_order_label, space.vector_length(), 0.0);
  return (problem.components == 1 ? system_on_space<D, 1> : system_on_space<D, D>)(space, problem,
                                                                                   u);
}

#define INSTANTIATE(D)                                                                  \
  template LinearSystem high_order_system(const LeafMesh<D>&, const BoundProblem&,      \
                                          const CellDegrees&, Array<double>&);          \
  template Response response_of(const LeafMesh<D>&, const BoundProblem&,                \
                                const CellPolynomials<(D)>&);                           \
  template MeshSolve solve_high_order(                                                  \
      const LeafMesh<D>&, const CellDegrees&, const BoundProblem&, const AdaptOptions&, \
      SolveHistory&, std::optional<CellPolynomials<(D)>>&, Array<double>&, Timers&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
