// The levels in the form that multigrid cycles run on.
#pragma once

#include <coppice/kernels/sparse/relaxation.hpp>
#include <coppice/solvers/linear/kept_coarse_solver.hpp>
#include <coppice/solvers/linear/levels.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

#include <optional>

namespace coppice::detail {

/// The sweeps run both before and after the coarse correction.
struct MultigridSettings : RelaxationSettings {
  GlobalIndex direct_limit;         ///< The most vertices of a coarsest level that is factored.
  GlobalIndex coarse_limit = 1000;  ///< See for_each_level.
  /// Whether each rank smooths as if its ghosts were zero, and prolongs to its ghosts too.
  bool is_additive = false;
  /// Whether a kept algebraic solver leaves its matrix for checkpoints, as factors always do.
  bool is_reproducible = false;
  AlgebraicMethod algebraic = AlgebraicMethod::aggregation;

  // The settings that measured fastest to solution: for diffusion, and for any system.
  static MultigridSettings for_dimension(int dimension,
                                         SmootherKind smoother = SmootherKind::chebyshev);
  static MultigridSettings for_system(int dimension, const LinearSystem& system,
                                      const SolverOptions& options = {});
};

/// What a cycle keeps of a Level. By default the matrix is rounded to single precision, which saves
/// a third of its bytes; vectors, sums and the coarsest level keep double precision.
struct CycleLevel {
  Index rows;
  int block;  ///< The unknowns in each row.
  Halo halo;  ///< For vectors.
  SlicedRows<float> restriction;
  Array<Tuple<Index, 2>> prolongation;  ///< For the rows of the next finer level.
  Array<Index> entering;                ///< Unknowns, here and in the system.
  Array<Index> entering_unknowns;

  SmoothedMatrix matrix{};  ///< Except on the coarsest level.

  // All have room for ghosts.
  Array<double> defect{};
  Array<double> correction{};
  Array<double> spare{};
};

/// Sets the level's defect: to the next finer level's remaining one where that level has the row,
/// and to the fine one where the row enters here.
void restrict_defect(const CycleLevel& level, const Array<double>& fine,
                     const Array<double>& finer);

/// Adds the level's correction, whose ghosts must be current, to the next finer level's.
void add_prolonged(const CycleLevel& level, const Array<double>& finer);

/// Copies the corrections of the entering rows to z. No finer level changes them.
void deliver(const CycleLevel& level, const Array<double>& z);

/// From the finest to the coarsest.
class CycleLevels : public std::vector<CycleLevel> {
 public:
  /// If the coarsest level is a large coarse mesh and `kept` is given, its solver is taken from
  /// there, or else made and left there. `visit` sees each level as it is made. Collective.
  CycleLevels(const LinearSystem& system, const VertexHierarchy& hierarchy,
              const MultigridSettings& settings, KeptCoarse* kept,
              const std::function<void(const Level&)>& visit = {});

  /// Sets the coarsest level's correction, and overwrites its defect. Collective.
  void solve_coarsest();

  /// Whether that is a direct solve of the whole system.
  [[nodiscard]] bool is_direct() const { return is_direct_; }

 private:
  CoarseSolve coarse_solver_;
  KeptCoarseSolver* kept_ = nullptr;  // In its place.
  bool is_direct_ = false;
  bool is_coarsest_cheap_ = false;
};

}  // namespace coppice::detail
