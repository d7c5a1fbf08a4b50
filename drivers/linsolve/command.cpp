#include <coppice/drivers/linsolve/command.hpp>

#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/report_json.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/kernel_choice.hpp>
#include <coppice/kernels/sparse/matrix_kernels.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/matrix_market.hpp>
#include <coppice/solvers/linear/krylov_methods.hpp>
#include <coppice/solvers/linear/matrix_solvers.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

constexpr const char* linsolve_label = "coppice::solvers::linsolve";

// If the solution of A x = A 1 is off by more, the residual says little about it.
constexpr double most_trusted_error = 0.01;

struct MatrixProblem {
  CsrMatrix matrix;
  Kernels kernels;
  Spmv product;
  Array<double> b;
};

struct MatrixSolution {
  Array<double> x;
  MatrixSolver solver;
  bool is_by_cg;
  KrylovResult result{};
};

void check_linsolve_files(const Communicator& comm, const Options& options) {
  std::vector<std::string> written = options.outputs;
  for (const std::string& path : written) {
    if (detail::ending_of(path) == ".mtx") continue;
    throw Error(path + ": a solution is written as Matrix Market; end the name in .mtx");
  }
  if (options.report) written.push_back(*options.report);
  comm.together([&] { check_distinct(written, {options.input, options.rhs.value_or("")}); });
  for (const std::string& path : written) const detail::OutputFile trial(comm, path);
}

bool has_positive_diagonal(const CsrMatrix& matrix) {
  const Array<double> diagonal = diagonal_of(matrix);
  return matrix.comm().min(detail::minimum<double>(
             linsolve_label, length(diagonal), KOKKOS_LAMBDA(Index i) { return diagonal(i); })) > 0;
}

MatrixProblem read_problem(const Communicator& comm, const Options& options, Timers& timers) {
  const auto kernels =
      detail::named<Kernels>(options.kernels.value_or("coppice"), kernels_names, "library");
  detail::check_available(kernels);
  const CsrMatrix matrix =
      timers.time(Phase::read, [&] { return read_matrix(comm, options.input); });
  const Spmv product = timers.time(Phase::solve, [&] { return Spmv(matrix, kernels); });
  return timers.time(Phase::read, [&]() -> MatrixProblem {
    const auto b = options.rhs ? read_vector(*options.rhs, matrix)
                               : allocate<double>(linsolve_label, matrix.owned_rows());
    if (!options.rhs) product(filled(linsolve_label, matrix.column_count(), 1.0), b);
    return {matrix, kernels, product, b};
  });
}

VectorMap preconditioner_of(const MatrixProblem& problem, MatrixSolver solver, int fill) {
  const auto smoother = [&](SmootherKind kind, int sweeps, double lowest,
                            std::optional<double> damping) {
    return Smoother(problem.matrix, {kind, sweeps, lowest, damping, 0, problem.kernels});
  };
  switch (solver) {
    case MatrixSolver::chebyshev: return smoother(SmootherKind::chebyshev, 4, 0.03, {});
    case MatrixSolver::jacobi: return smoother(SmootherKind::jacobi, 1, 1, 1.0);
    case MatrixSolver::gauss_seidel: return smoother(SmootherKind::gauss_seidel, 1, 1, {});
    case MatrixSolver::ilu: return IncompleteLu(problem.matrix, fill, problem.kernels);
    case MatrixSolver::amg: return algebraic_multigrid(problem.matrix);
    case MatrixSolver::boomeramg:
      return algebraic_multigrid(problem.matrix, AlgebraicMethod::boomeramg);
    case MatrixSolver::direct: return direct_solver(problem.matrix);
    default: return {};
  }
}

// What an Error says before its advice.
std::string cause_of(const Error& error) {
  const std::string text = error.what();
  return text.substr(0, text.find(';'));
}

MatrixSolution solve_by(MatrixSolver solver, const MatrixProblem& problem, const Options& options) {
  const Communicator& comm = problem.matrix.comm();
  const VectorMap preconditioner = preconditioner_of(problem, solver, options.fill.value_or(0));
  KrylovOptions settings;
  settings.rtol = options.rtol.value_or(settings.rtol);
  settings.max_iterations = options.max_iterations.value_or(settings.max_iterations);
  const bool is_by_cg = options.krylov ? *options.krylov == "cg"
                                       : solver != MatrixSolver::direct &&
                                             has_positive_diagonal(problem.matrix) &&
                                             is_symmetric(problem.matrix);
  MatrixSolution solution{filled(linsolve_label, problem.matrix.column_count(), 0.0), solver,
                          is_by_cg};
  if (is_by_cg) {
    try {
      solution.result = conjugate_gradients(comm, problem.product, problem.b, solution.x,
                                            preconditioner, settings);
      return solution;
    } catch (const Error& error) {
      if (options.krylov || error.kind() != Error::Kind::limit) throw;
      notify(comm, cause_of(error) + "; going on with GMRES");
    }
  }
  solution.is_by_cg = false;
  solution.result = gmres(comm, problem.product, problem.b, solution.x, preconditioner, settings);
  return solution;
}

// A solver that the user names is not replaced.
MatrixSolution solve_matrix(const MatrixProblem& problem, const Options& options) {
  if (options.solver) {
    return solve_by(detail::named<MatrixSolver>(*options.solver, matrix_solver_names, "solver"),
                    problem, options);
  }
  try {
    return solve_by(MatrixSolver::ilu, problem, options);
  } catch (const Error& error) {
    if (options.max_iterations && error.kind() == Error::Kind::limit) throw;
    notify(problem.matrix.comm(), cause_of(error) + "; turning to the direct solver");
  }
  return solve_by(MatrixSolver::direct, problem, options);
}

double distance_from_ones(const Communicator& comm, const Array<double>& x) {
  return comm.max(detail::maximum<double>(
      linsolve_label, length(x), KOKKOS_LAMBDA(Index i) { return detail::math::fabs(x(i) - 1); }));
}

}  // namespace

void run_linsolve(const Communicator& comm, const Options& options) {
  Timers timers;
  check_linsolve_files(comm, options);
  const MatrixProblem problem = read_problem(comm, options, timers);
  const MatrixSolution solution =
      timers.time(Phase::solve, [&] { return solve_matrix(problem, options); });
  const Array<double> x = slice(solution.x, 0, problem.matrix.owned_rows());
  timers.time(Phase::output, [&] {
    for (const std::string& path : options.outputs) write_vector(comm, path, x);
  });

  const char* solver = matrix_solver_names[static_cast<std::size_t>(solution.solver)];
  const char* krylov = solution.is_by_cg ? "cg" : "gmres";
  const auto entries = comm.sum<GlobalIndex>(length(problem.matrix.values()));
  const double error = options.rhs ? 0 : distance_from_ones(comm, x);
  std::string text = fmt::format(
      "rows        {}\nentries     {}\nmethod      {} with {}\niterations  {}\nresidual    "
      "{:.3e}\n",
      problem.matrix.global_rows(), entries, krylov, solver, solution.result.iterations,
      solution.result.residual);
  if (!options.rhs) text += fmt::format("error       {:.3e}\n", error);
  if (comm.rank() == 0) fmt::print("{}seconds     {:.3g}\n", text, timers.seconds(Phase::solve));
  if (error > most_trusted_error) {
    warn(comm, {"conditioning",
                fmt::format("the solution should be all ones, and is off by {:.2g} though its "
                            "residual is small: the matrix is singular or ill-conditioned; lower "
                            "--rtol, or try --solver direct",
                            error)});
  }
  if (!options.report) return;

  Json report = start_report(comm);
  report["run"].update({{"solver", solver},
                        {"krylov", krylov},
                        {"kernels", kernels_names[static_cast<std::size_t>(problem.kernels)]}});
  report["final"] = {{"rows", problem.matrix.global_rows()},
                     {"entries", entries},
                     {"iterations", solution.result.iterations},
                     {"residual", solution.result.residual}};
  if (!options.rhs) report["final"]["error"] = error;
  finish_report(comm, *options.report, report, comm.traffic(), timers);
}

}  // namespace coppice::drivers
