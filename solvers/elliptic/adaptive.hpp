// The adaptive loop: solve, estimate, mark, rebalance, refine. In a sequence it also coarsens.
#pragma once

#include <coppice/kernels/core/warning.hpp>
#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/partition/balance/rebalance.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

#include <functional>
#include <optional>

namespace coppice {

/// What happened on one mesh. Counts of the mesh are over all ranks.
struct Step {
  GlobalIndex cells = 0;
  GlobalIndex dofs = 0;  ///< Dirichlet values included.
  double estimate = 0;
  int iterations = 0;
  double imbalance = 1;          ///< With mixed degrees, of the cells' costs.
  Balancing balancing;           ///< On the way to this mesh.
  GlobalIndex shadow_cells = 0;  ///< See Forest::shadow_cells.
  /// What this rank asked of its device for this mesh, and to refine it.
  DeviceUse device;
  std::optional<double> error_l2;
  std::optional<double> error_h1;      ///< The L2 norm of the gradient's error.
  std::optional<double> error_energy;  ///< In the norm that the estimate is for.
  std::optional<double> time;          ///< In a sequence.
  int rounds = 0;                      ///< The most of any rank; see Forest::refinement_rounds.
  GlobalIndex forest_bytes = 0;        ///< See Forest::bytes.
  GlobalIndex peak_bytes = 0;          ///< The most memory that any rank's process has had so far.
  double reduction = 1;                ///< Of the residual's Euclidean norm, by the iterations.
  Traffic solver_traffic;              ///< This rank's in the iterations, without their set-up.
  /// The busiest rank's rows on each of the solver's levels, added up, over the mean rank's. A step
  /// from a checkpoint that lacks it has 0.
  double solver_imbalance = 0;

  // docs/results.md defines these. A step from a checkpoint may lack them.
  std::optional<double> energy_norm{};  ///< Of the solution.
  std::optional<double>
      relative_estimate{};        ///< The estimated error over the true solution's norm.
  std::optional<double> least{};  ///< Of u, or of the displacement's length.
  std::optional<double> greatest{};
  NamedResults probes{};
  NamedResults boundaries{};  ///< Of all physical groups of facets, curves and points.

  /// The least and the greatest degree of a cell, if the loop chooses them.
  std::optional<int> min_degree{};
  std::optional<int> max_degree{};
};

/// A step with what the forest alone tells. Collective.
template <int D>
Step describe_step(const Forest<D>& forest, const Balancing& balancing = {});

/// `tol` also stands for `relative_tol`.
enum class Stop { tol, max_dofs, steps, limit, interrupt };

template <int D>
struct Solution {
  LeafMesh<D> mesh;  ///< Its points follow the boundaries' shapes; those of its forest do not.
  /// At the mesh's vertices, ghosts included. In elasticity, D components for each, side by side.
  Array<double> u;
  Array<double> estimates;  ///< On its owned cells. Their squares add up to the step's.
  std::vector<Step> steps;
  Stop stop;
  std::string limit;  ///< With Stop::limit, why the mesh could not be refined further.
  std::vector<std::string> notices;  ///< What was assumed or left undone, for the user.

  /// The solution itself, if its degree is above 1. `u` then has only its values at the vertices.
  /// All of these, and the mesh's curves, are given at the greatest degree of any cell.
  std::optional<CellPolynomials<D>> polynomials{};
  std::vector<Warning> warnings{};  ///< Besides those of the input mesh.
  Array<std::uint8_t> degrees{};    ///< Of the owned cells.

  using Handler = std::function<void(const Solution&)>;
};

/// Solves with elements of the options' degree, starting on the forest as it is. Calls `on_step` on
/// every rank after each mesh. Throws Error for bad data, a linear solve that fails, or a
/// checkpoint of another problem. A checkpoint is saved after each mesh's solve. Collective.
template <int D>
Solution<D> solve_adaptively(Forest<D> forest, const Problem& problem, const AdaptOptions& options,
                             Timers& timers, const std::function<void(const Step&)>& on_step = {},
                             Checkpointing<D> checkpointing = {});

/// The problem with that value for `t` in all its formulas.
Problem at_time(Problem problem, double time);

/// Solves the problem at each of the times, on one mesh that follows the solution. Each time after
/// the first starts with a solve on the last mesh, which is then coarsened where the estimate is
/// small, and refined as by `solve_adaptively`. Calls `on_solution` on every rank with each time's
/// result. Returns the last one, with the steps of all; a limit or an interrupt ends the sequence.
/// The times must start with those that a checkpoint has reached. Collective.
template <int D>
Solution<D> solve_sequence(Forest<D> forest, const Problem& problem,
                           const std::vector<double>& times, const AdaptOptions& options,
                           Timers& timers, const std::function<void(const Step&)>& on_step = {},
                           const typename Solution<D>::Handler& on_solution = {},
                           Checkpointing<D> checkpointing = {});

}  // namespace coppice
