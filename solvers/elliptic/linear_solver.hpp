// The solver that the options choose, set up for one mesh.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>
#include <coppice/solvers/linear/krylov.hpp>

namespace coppice::detail {

/// Throws Error unless cells of that dimension have elements of the degree.
void check_degree(int degree, int dimension);

/// Throws Error for a setting that is out of range, or at odds with another.
void check_solver_options(const AdaptOptions& options);

/// For the solvers `multigrid` and `additive`.
MultigridSettings multigrid_settings(int dimension, const LinearSystem& system,
                                     const AdaptOptions& options);

/// The first steps of conjugate gradients make the error look smaller than it is, the more so the
/// slower the cycle converges. So it is aimed lower by this factor. `quality` is that of the mesh's
/// worst cell.
double caution_for(Solver method, const LinearSystem& system, double quality);

/// If the error is at a limit, the same with the name of the solver and another to try; or, at an
/// extreme contrast, `contrast_error`.
Error blamed_on(Solver method, const LinearSystem& system, const Error& error);

/// Says that the solver cannot resolve the contrast.
Error contrast_error(Solver method, double contrast);

/// Every call is collective. An Error names the solver, and another to try.
class LinearSolver {
 public:
  /// See CycleLevels for `kept`. Throws Error if the solver does not suit that kind of system.
  template <int D>
  LinearSolver(const LeafMesh<D>& mesh, const BoundProblem& problem, const LinearSystem& system,
               const AdaptOptions& options, KeptCoarse* kept);

  /// Improves u for the system's matrix and any load. The tolerance on the energy is a hundredth of
  /// the error at the start, or 0. `quality` is that of the mesh's worst cell.
  Convergence solve(const LinearSystem& system, const Array<double>& u, Tolerance tolerance,
                    double quality) const;

  [[nodiscard]] const Preconditioner& preconditioner() const { return preconditioner_; }

  /// Whether one iteration solves the system.
  [[nodiscard]] bool is_direct() const { return is_direct_; }

  /// Of a cycle's levels, or else of the system.
  [[nodiscard]] const RowBalance& row_balance() const { return row_balance_; }

 private:
  [[nodiscard]] Convergence iterate(const LinearSystem& system, const Array<double>& u,
                                    Tolerance tolerance, double quality) const;

  Solver method_;
  Kernels kernels_;
  int max_iterations_;
  Preconditioner preconditioner_;
  bool is_direct_ = false;
  RowBalance row_balance_;
};

}  // namespace coppice::detail
