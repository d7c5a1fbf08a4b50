// Local multiplicative multigrid: Bastian's Algorithm 2.2, as a preconditioner.
#pragma once

#include <coppice/kernels/smoothers.hpp>
#include <coppice/solvers/detail/direct_solver.hpp>
#include <coppice/solvers/detail/levels.hpp>

#include <optional>

namespace coppice::detail {

enum class SmootherKind { chebyshev, jacobi, gauss_seidel };

struct MultigridSettings {
  SmootherKind smoother;
  int sweeps;                       ///< Or the degree; both before and after the coarse correction.
  double lowest;                    ///< Of the part of the spectrum that a polynomial damps.
  GlobalIndex coarse_limit = 1000;  ///< See for_each_level.

  /// The settings that measured fastest to solution.
  static MultigridSettings for_dimension(int dimension,
                                         SmootherKind smoother = SmootherKind::chebyshev);
};

/// What a cycle keeps of a Level. The matrix is rounded to single precision, which saves a third of
/// its bytes; vectors, sums and the coarsest level keep double precision.
struct CycleLevel {
  SlicedMatrix<float> matrix;
  std::unique_ptr<Smoother> smoother;  ///< Null on the coarsest level.
  SlicedRows<float> restriction;
  Array<Tuple<Index, 2>> prolongation;  ///< For the rows of the next finer level.
  Array<Index> entering;
  Array<Index> entering_vertices;

  Array<double> defect;
  Array<double> correction;
  Array<double> spare;
};

/// Sets the level's defect: to the next finer level's remaining one where that level has the row,
/// and to the fine one where the row enters here.
void restrict_defect(const CycleLevel& level, const Array<double>& fine,
                     const Array<double>& finer);

/// Adds the level's correction, whose ghosts must be current, to the next finer level's.
void add_prolonged(const CycleLevel& level, const Array<double>& finer);

class Multigrid {
 public:
  /// Collective.
  Multigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
            const MultigridSettings& settings);

  /// Sets the owned entries of z to one V-cycle on the defect r, from zero. The cycle is symmetric
  /// and positive definite on the free unknowns, and allocates nothing. Collective.
  void apply(const Array<double>& r, const Array<double>& z);

  /// From the finest to the coarsest.
  [[nodiscard]] const std::vector<CycleLevel>& levels() const { return levels_; }

 private:
  std::vector<CycleLevel> levels_;
  std::optional<DirectSolver> coarse_solver_;
};

}  // namespace coppice::detail
