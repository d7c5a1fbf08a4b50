#include <coppice/solvers/elliptic/detail/mesh_solve.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>
#include <coppice/solvers/elliptic/detail/estimator.hpp>
#include <coppice/solvers/elliptic/detail/inflow.hpp>
#include <coppice/solvers/elliptic/detail/singular_weights.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>

namespace coppice::detail {
namespace {

// The algebraic error to aim for, as a share of the last mesh's estimate, and the most to accept,
// as a share of the new one. The residual estimate is several times the true error.
constexpr double aimed_share = 0.01;
constexpr double accepted_share = 0.03;
// Above degree 1 a step gains more, and to go on would cost more than the 2% of the error it saves.
constexpr double high_order_share = 0.06;
constexpr double full_reduction = 1e-13;

double root_of_sum(const Communicator& comm, const Array<double>& squares) {
  const double total = global_sum(
      comm, "coppice::solvers::sum_estimates", length(squares),
      KOKKOS_LAMBDA(Index i) { return squares(i); });
  if (!is_finite(total)) {
    throw Error("the error estimate overflowed; scale the coefficients and data nearer to 1",
                Error::Kind::limit);
  }
  return std::sqrt(total);
}

Array<double> unknowns_diagonal(const SparseRows& rows) {
  const int block = rows.block();
  return tabulate<double>(
      "coppice::solvers::diagonal", rows.size() * block,
      KOKKOS_LAMBDA(Index i) { return rows.at(rows.begin(i / block))[i % block * (block + 1)]; });
}

Array<double> reactions_of(const LinearSystem& system, const Array<double>& u) {
  const SparseRows rows = system.matrix.rows;
  const Array<std::uint8_t> fixed = system.fixed;
  const Array<double> load = system.load;
  const int block = rows.block();
  return tabulate<double>(
      "coppice::solvers::reactions", length(load), KOKKOS_LAMBDA(Index i) {
        if (fixed(i) == 0) return 0.0;
        double sum = 0;
        for (Index e = rows.begin(i / block); e < rows.end(i / block); ++e) {
          for (int k = 0; k < block; ++k)
            sum += rows.at(e)[i % block * block + k] * u(rows.columns(e) * block + k);
        }
        return sum - load(i);
      });
}

template <int D, int B>
Array<double> linear_energies(const Cells<D>& cells, const CellCoefficients<D, B>& coefficients,
                              const Array<double>& u) {
  return tabulate<double>(
      "coppice::solvers::energies", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Shape<D> shape(cells.corners(cell));
        const Flux<D, B> gradient = gradient_in<B>(cells, cell, shape, u);
        const Flux<D, B> flux = flux_of<D, B>(coefficients.law(cell), gradient);
        double density = 0;
        Point<B> corner;
        for (int c = 0; c < B; ++c) {
          density += dot(flux[c], gradient[c]);
          corner[c] = u(cells.vertices(cell)[0] * B + c);
        }
        double mean_square = 0;
        if (length(coefficients.reaction) > 0) {
          const Barycentric<D> samples =
              samples_from_corners<D>(component_at<B>(cells, cell, u, 0));
          mean_square = dot(samples, samples) / (D + 1);
        }
        return coefficients.energy_in(cell, shape, density * shape.measure(), mean_square, corner);
      });
}

template <int D, int B>
Response response_with(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const Array<double>& u) {
  SolveHistory history;
  const auto values = filled("coppice::solvers::u", length(u), 0.0);
  return LinearElements<D, B>::on(mesh, problem, history, values)
      .response(mesh, singular_weights(mesh, problem, 1), u);
}

template <int D, int B>
MeshSolve solve_with(const LeafMesh<D>& mesh, const BoundProblem& problem,
                     const AdaptOptions& options, SolveHistory& history, const Array<double>& u,
                     Timers& timers) {
  auto linear = timers.time(Phase::assemble, [&] {
    auto made = LinearElements<D, B>::on(mesh, problem, history, u);
    made.floating.balance(made.system.kind, made.system.load, u);
    // The levels can then take the loads' memory.
    if (options.estimator == Estimator::residual && !made.coefficients.has_lower_order()) {
      made.coefficients.load = {};
    }
    return made;
  });
  const LinearSolver solver =
      timers.time(Phase::solve, [&] { return linear.solver(mesh, problem, options, history); });
  const auto solve = [&](const Array<double>& load, const Array<double>& x, Tolerance tolerance) {
    LinearSystem system = linear.system;
    system.load = load;
    return solver.solve(system, x, tolerance, history.quality);
  };
  const auto weights =
      timers.time(Phase::estimate, [&] { return singular_weights(mesh, problem, 1); });
  const auto estimate = [&](const Array<double>& x) {
    Array<double> squares =
        (options.estimator == Estimator::residual
             ? estimate_errors<D, B>
             : estimate_hierarchically<D, B>)(mesh, problem, linear.coefficients, x);
    if (problem.shapes.has_shapes) add_shape_errors(mesh, problem, linear.coefficients, x, squares);
    weigh(weights, squares);
    return squares;
  };
  DiscreteProblem discrete{linear.system.kind,
                           linear.system.load,
                           mesh.vertex_halo.widened(B),
                           solver.is_direct(),
                           solve,
                           estimate};
  if (is_high_contrast(linear.system, problem, options)) {
    timers.time(Phase::solve, [&] {
      discrete.high_contrast.emplace(Equations::of(linear.system),
                                     unknowns_diagonal(linear.system.matrix.rows), linear.system,
                                     problem, options);
    });
  }
  discrete.is_singular = !problem.singular_entities.empty();
  MeshSolve result = solve_discrete(discrete, linear.floating, options, history, u, timers);
  result.dofs = mesh.global_vertices * B;
  result.solver_imbalance = solver.row_balance().imbalance();
  result.response = timers.time(Phase::estimate, [&] { return linear.response(mesh, weights, u); });
  return result;
}

}  // namespace

double energy_norm_of(const Communicator& comm, const Array<double>& weights,
                      const Array<double>& energies) {
  weigh(weights, energies);
  return root_of_sum(comm, energies);
}

template <int D, int B>
LinearElements<D, B> LinearElements<D, B>::on(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                              SolveHistory& history, const Array<double>& u) {
  const auto coefficients = sample_coefficients<B>(mesh, problem);
  const LinearSystem system = assemble(mesh, problem, coefficients, u);
  if constexpr (B == 1) {
    if (problem.has_convection && !history.estimate) {
      history.notice = check_inflow(mesh, problem, coefficients);
    }
  }
  const FloatingPieces floating = FloatingPieces::of(mesh, problem, coefficients);
  floating.add_springs(system);
  if (!history.estimate) history.quality = worst_quality(mesh);
  return {coefficients, system, floating};
}

template <int D, int B>
LinearSolver LinearElements<D, B>::solver(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                          const AdaptOptions& options,
                                          SolveHistory& history) const {
  // Finer meshes may find other means of a coefficient that varies.
  const bool is_settled =
      !problem.has_varying_material && !problem.has_varying_reaction && !problem.has_convection;
  return {mesh, problem, system, options, is_settled ? &history.coarse_solver : nullptr};
}

template <int D, int B>
Response LinearElements<D, B>::response(const LeafMesh<D>& mesh, const Array<double>& weights,
                                        const Array<double>& u) const {
  const double norm =
      energy_norm_of(mesh.comm(), weights, linear_energies(mesh.cells, coefficients, u));
  return {reactions_of(system, u), norm};
}

template <int D>
Response response_of(const LeafMesh<D>& mesh, const BoundProblem& problem, const Array<double>& u) {
  return (problem.components == 1 ? response_with<D, 1> : response_with<D, D>)(mesh, problem, u);
}

MeshSolve solve_discrete(const DiscreteProblem& problem, FloatingPieces& floating,
                         const AdaptOptions& options, SolveHistory& history, const Array<double>& u,
                         Timers& timers) {
  const Communicator& comm = problem.halo.routes().comm;
  MeshSolve result{{}, history.estimate.value_or(0), 0, {}};
  const auto estimate = [&] {
    result.squares = {};
    result.squares = problem.estimate(u);
    result.estimate = root_of_sum(comm, result.squares);
  };

  // An iteration needs to know the scale of the error.
  if (!history.estimate && !options.rtol && !problem.is_direct && !problem.high_contrast &&
      problem.kind == MatrixKind::positive_definite) {
    timers.time(Phase::estimate, [&] {
      problem.halo.update(u);
      estimate();
    });
  }
  Array<double> response;
  const bool needs_response = !floating.empty() && problem.kind == MatrixKind::nonsymmetric;
  if (needs_response) {
    timers.time(Phase::solve, [&] {
      response = filled("coppice::solvers::response", length(u), 0.0);
      problem.solve(floating.unit_load(), response, {1e-8, 0});
    });
  }

  const double aim = problem.is_singular ? 0.01 * aimed_share : aimed_share;
  // The estimate may fall by more than was foreseen, and then the solve goes on.
  for (;;) {
    const Tolerance tolerance = options.rtol ? Tolerance{*options.rtol, 0}
                                             : Tolerance{full_reduction, aim * result.estimate};
    const Convergence convergence = timers.time(Phase::solve, [&] {
      const Traffic before = comm.traffic();
      const Convergence reached = problem.high_contrast
                                      ? problem.high_contrast->solve(problem.solve, problem.load, u)
                                      : problem.solve(problem.load, u, tolerance);
      result.traffic = result.traffic + (comm.traffic() - before);
      if (needs_response) floating.slacken(problem.load, u, response);
      return reached;
    });
    result.iterations += convergence.iterations;
    result.reduction *= convergence.reduction;
    timers.time(Phase::estimate, estimate);
    const double share = options.degree > 1 ? high_order_share : accepted_share;
    if (convergence.energy_error <= share * result.estimate) break;
  }
  if (!floating.empty()) timers.time(Phase::solve, [&] { floating.centre(u); });
  result.balances = floating.balances();
  history.estimate = result.estimate;
  return result;
}

template <int D>
MeshSolve solve_and_estimate(const LeafMesh<D>& mesh, const BoundProblem& problem,
                             const AdaptOptions& options, SolveHistory& history,
                             const Array<double>& u, Timers& timers) {
  return (problem.components == 1 ? solve_with<D, 1> : solve_with<D, D>)(mesh, problem, options,
                                                                         history, u, timers);
}

#define INSTANTIATE(D, B) template struct LinearElements<D, B>;
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

template Response response_of(const LeafMesh<2>&, const BoundProblem&, const Array<double>&);
template Response response_of(const LeafMesh<3>&, const BoundProblem&, const Array<double>&);
template MeshSolve solve_and_estimate(const LeafMesh<2>&, const BoundProblem&, const AdaptOptions&,
                                      SolveHistory&, const Array<double>&, Timers&);
template MeshSolve solve_and_estimate(const LeafMesh<3>&, const BoundProblem&, const AdaptOptions&,
                                      SolveHistory&, const Array<double>&, Timers&);

}  // namespace coppice::detail
