// The linear solvers and their settings; docs/solvers.md compares them.
#pragma once

#include <coppice/kernels/sparse/sparse_options.hpp>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>

namespace coppice {

enum class Solver : std::uint8_t { multigrid, additive, fudop, dd, dd_gmres, dd_schwarz, ilu };

/// Their names on the command line and in case files.
constexpr std::array<const char*, 7> solver_names = {"multigrid", "additive",   "fudop", "dd",
                                                     "dd-gmres",  "dd-schwarz", "ilu"};

/// What preconditions the Krylov method on a subdomain. `tight` is multigrid, until more would
/// change nothing.
enum class SubdomainSolver : std::uint8_t { ilu, multigrid, tight };

constexpr std::array<const char*, 3> subdomain_solver_names = {"ilu", "multigrid", "tight"};

/// The algebraic multigrid for an input mesh that is too large to factor, and for a caller's
/// matrix.
enum class AlgebraicMethod : std::uint8_t { aggregation, boomeramg };

constexpr std::array<const char*, 2> algebraic_names = {"aggregation", "boomeramg"};

/// The levels of the solver `multigrid`. Global ones each coarsen the whole mesh, and need a
/// symmetric positive definite problem. Local ones are Bastian's, by depth below the input mesh.
enum class LevelCoarsening : std::uint8_t { global, local };

constexpr std::array<const char*, 2> cycle_names = {"global", "local"};

/// BoomerAMG is hypre's, which is an optional part of a build.
bool is_available(AlgebraicMethod method);

struct OwnSubdomainSolver;  // See own_subdomain_solver.hpp.

struct SolverOptions {
  static constexpr int most_fill = most_ilu_fill;
  static constexpr double default_subdomain_rtol = 1e-2;

  std::optional<Solver> method;  ///< See AdaptOptions::chosen_solver.
  int fill = 0;                  ///< The k of ILU(k), also on subdomains and as a smoother.

  /// By default `tight` if AdaptOptions::rtol is set and `subdomain_rtol` is not, and else `ilu`.
  std::optional<SubdomainSolver> subdomain;
  std::optional<double> subdomain_rtol;  ///< The reduction of a subdomain's residual.

  /// Whose SpMV, Gauss-Seidel and ILU run at degree 1.
  Kernels kernels = Kernels::coppice;
  /// Of every multigrid cycle at degree 1. By default Chebyshev, and with convection Jacobi.
  std::optional<SmootherKind> smoother{};
  /// If set, it takes the place of `subdomain`.
  std::shared_ptr<const OwnSubdomainSolver> own_subdomain{};
  AlgebraicMethod algebraic = AlgebraicMethod::aggregation;
  /// Also on subdomains. By default the problem, the mesh and the partitioner choose.
  std::optional<LevelCoarsening> cycle{};

  [[nodiscard]] SubdomainSolver chosen_subdomain(bool has_rtol) const {
    return subdomain.value_or(has_rtol && !subdomain_rtol ? SubdomainSolver::tight
                                                          : SubdomainSolver::ilu);
  }
};

}  // namespace coppice
