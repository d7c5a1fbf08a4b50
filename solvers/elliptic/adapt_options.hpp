// The settings of the adaptive loop.
#pragma once

#include <coppice/partition/core/options.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

#include <cstdint>
#include <optional>

namespace coppice {

enum class Marking { dorfler, maximum, uniform };

enum class Estimator { residual, hierarchical };

/// Whether the ranks refine in step, or each adapts its own part with no messages.
enum class Meshing { together, bank_holst };

constexpr std::array<const char*, 2> meshing_names = {"together", "bank-holst"};

/// On which meshes the true errors are computed, if the exact solution is known.
enum class Verification { never, last, every };

/// The loop stops at the first of `max_dofs`, `tol`, `relative_tol` and `steps` that it meets.
struct AdaptOptions {
  /// `max_dofs` if none of those is set.
  static constexpr std::int64_t default_max_dofs = 100'000;
  static constexpr int most_levels = 12;
  /// As the degree, it asks for hp-adaptivity: the loop chooses a degree for each cell.
  static constexpr int auto_degree = -1;

  std::optional<std::int64_t> max_dofs;  ///< Stop after the first mesh with this many unknowns.
  std::optional<double> tol;             ///< Stop once the estimate is at most this.
  std::optional<int> steps;              ///< Stop after this many refinements.

  Estimator estimator = Estimator::residual;
  Marking marking = Marking::dorfler;
  double fraction = 0.5;
  BalanceOptions balance;

  /// If set, every mesh is solved from zero to this reduction of the residual. If not, it is solved
  /// from the last mesh's solution until the algebraic error is well below the estimate.
  std::optional<double> rtol;
  std::optional<int> max_iterations;  ///< Of one solve. By default 500, and 20,000 for `ilu`.
  SolverOptions solver;
  Meshing meshing = Meshing::together;

  Verification verification = Verification::last;

  /// In a sequence, cells merge where that brings their squared estimate nearer to this many times
  /// that of a cell of the best mesh for `tol` or `max_dofs`. With 0 they never do.
  double coarsening = 1;

  /// The bisections of a marked cell. By default they are as many as the mesh has dimensions, so
  /// that the loop needs few steps.
  std::optional<int> levels;
  /// Under `multigrid`, results are bitwise equal on any number of ranks, and across restarts
  /// unless the coarse mesh is too large to factor. With this they are then too: checkpoints keep
  /// its matrix.
  bool reproducible = false;

  /// Of the polynomials on each cell: 1 to `most_degree`, or `auto_degree`.
  int degree = 1;

  /// Stop once Step::relative_estimate is at most this, which is between 0 and 1.
  std::optional<double> relative_tol{};

  /// The highest that `auto_degree` may choose: 2 to `most_degree`, which is the default.
  std::optional<int> max_degree{};

  static constexpr int most_degree(int dimension) { return dimension == 2 ? 10 : 6; }

  [[nodiscard]] int iteration_limit() const {
    return max_iterations.value_or(chosen_solver() == Solver::ilu ? 20'000 : 500);
  }

  /// The solver that is chosen, or else the one that suits the meshing.
  [[nodiscard]] Solver chosen_solver() const {
    return solver.method.value_or(meshing == Meshing::bank_holst ? Solver::dd_gmres
                                                                 : Solver::multigrid);
  }
};

}  // namespace coppice
