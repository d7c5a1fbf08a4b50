// The levels in the form that multigrid cycles run on.
#pragma once

#include <coppice/solvers/linear/cycle_level.hpp>
#include <coppice/solvers/linear/kept_coarse_solver.hpp>
#include <coppice/solvers/linear/levels.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

#include <optional>

namespace coppice::detail {

/// The sweeps run both before and after the coarse correction.
struct MultigridSettings : RelaxationSettings {
  GlobalIndex direct_limit;         ///< The most vertices of a coarsest level that is factored.
  GlobalIndex coarse_limit = 1000;  ///< See levels.hpp.
  /// The same limit for a global level that has at most a 400th of the vertices.
  GlobalIndex cheap_limit = 0;
  /// Whether global levels take Chebyshev's polynomial of a degree less. A solve then takes as long
  /// on a CPU, and fewer exchanges.
  bool spares_a_step = false;
  /// Whether each rank smooths as if its ghosts were zero, and prolongs to its ghosts too.
  bool is_additive = false;
  /// Whether a kept algebraic solver leaves its matrix for checkpoints, as factors always do.
  bool is_reproducible = false;
  AlgebraicMethod algebraic = AlgebraicMethod::aggregation;
  std::optional<LevelCoarsening> coarsening{};  ///< See chosen_coarsening.

  // The settings that measured fastest to solution: for diffusion, and for any system.
  static MultigridSettings for_dimension(int dimension,
                                         SmootherKind smoother = SmootherKind::chebyshev);
  static MultigridSettings for_system(int dimension, const LinearSystem& system,
                                      const SolverOptions& options = {});

  [[nodiscard]] RelaxationSettings smoothing(LevelCoarsening levels) const;
};

/// The settings' choice, or else global levels if the system is positive definite. But a large
/// coarse mesh gets local levels until refinement has given it eight times its vertices, since
/// their coarsest solver is made only once. Collective.
LevelCoarsening chosen_coarsening(const LinearSystem& system, const VertexHierarchy& hierarchy,
                                  const MultigridSettings& settings);

/// The levels of that kind, down to the settings' limits. Collective.
void for_each_level(const LinearSystem& system, const VertexHierarchy& hierarchy,
                    const MultigridSettings& settings, LevelCoarsening coarsening,
                    const LevelVisitor& visit);

/// From the finest to the coarsest.
class CycleLevels : public std::vector<CycleLevel> {
 public:
  /// If the coarsest level is a large coarse mesh and `kept` is given, its solver is taken from
  /// there, or else made and left there. `visit` sees each level as it is made. Collective.
  CycleLevels(const LinearSystem& system, const VertexHierarchy& hierarchy,
              const MultigridSettings& settings, KeptCoarse* kept, const LevelVisitor& visit = {});

  /// Sets the coarsest level's correction, and overwrites its defect. Collective.
  void solve_coarsest();

  /// Whether that is a direct solve of the whole system.
  [[nodiscard]] bool is_direct() const { return is_direct_; }

  /// Of the unknowns, with those of any algebraic levels. Collective.
  [[nodiscard]] RowBalance row_balance() const;

 private:
  void add_level(const Level& level, bool is_additive);
  void set_up_coarsest(const LinearSystem& system, const VertexHierarchy& hierarchy,
                       const Level& level, const MultigridSettings& settings, KeptCoarse* kept);

  CoarseSolve coarse_solver_;
  KeptCoarseSolver* kept_ = nullptr;  // In its place.
  bool is_direct_ = false;
  bool is_coarsest_cheap_ = false;
};

}  // namespace coppice::detail
