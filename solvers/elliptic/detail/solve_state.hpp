// Where the adaptive loop stands after a solve, and that as a checkpoint.
#pragma once

#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/detail/compatibility_condition.hpp>
#include <coppice/solvers/elliptic/detail/mesh_solve.hpp>

namespace coppice::detail {

/// A mesh that is solved, and not yet judged.
template <int D>
struct Solved {
  LeafMesh<D> mesh;
  Array<double> u;
  Array<double> squares;  ///< Of the owned cells' estimates.
  Step step{};
  std::vector<Balance> balances{};
  std::vector<std::string> notices{};
  std::optional<CellPolynomials<D>> polynomials{};  ///< Above degree 1.
  std::optional<Response> response{};               ///< Until the step has its results.
  std::vector<Warning> warnings{};                  ///< About those.
  bool has_noisy_fluxes = false;
  CellDegrees degrees{};
};

/// The greatest von Mises stress on a mesh.
struct StressPeak {
  double von_mises;
  int depth;  ///< Of its cell.
};

/// What came before that mesh.
struct SolveProgress {
  std::vector<double> times;   ///< Those of a sequence that are done.
  std::vector<Step> steps;     ///< Of all times.
  int first_step = 0;          ///< Of this time.
  int refinements = 0;         ///< At this time.
  GlobalIndex first_dofs = 0;  ///< Those that the first time ended with.
  bool has_meshed_apart = false;
  std::vector<CompatibilityCondition::Entry> sheet;
  SolveHistory history;
  // At this time.
  std::vector<StressPeak> peaks;
  bool has_hidden_data = false;  ///< Whether refining for it has had to stop short.

  /// Whether the mesh was made for an earlier problem.
  [[nodiscard]] bool is_following() const { return !times.empty(); }
  [[nodiscard]] bool is_first_mesh() const {
    return steps.size() == static_cast<std::size_t>(first_step);
  }
};

/// Collective.
template <int D>
Checkpoint<D> checkpoint_of(const Solved<D>& solved, SolveProgress& progress,
                            const BoundProblem& problem);

/// Sets the progress too. Throws Error if the checkpoint lacks anything, or has another degree,
/// which may be `auto_degree`. Collective.
template <int D>
Solved<D> solved_from(const Checkpoint<D>& checkpoint, SolveProgress& progress,
                      const BoundProblem& problem, int degree);

}  // namespace coppice::detail
