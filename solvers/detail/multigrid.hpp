// Local multiplicative multigrid: Bastian's Algorithm 2.2, as a preconditioner.
#pragma once

#include <coppice/kernels/smoothers.hpp>
#include <coppice/solvers/detail/direct_solver.hpp>
#include <coppice/solvers/detail/levels.hpp>

namespace coppice::detail {

enum class SmootherKind { chebyshev, jacobi, gauss_seidel };

struct MultigridSettings {
  SmootherKind smoother;
  int sweeps;                       ///< Or the degree; both before and after the coarse correction.
  double lowest;                    ///< Of the part of the spectrum that a polynomial damps.
  GlobalIndex coarse_limit = 1000;  ///< See make_levels.

  /// The settings that measured fastest to solution.
  static MultigridSettings for_dimension(int dimension,
                                         SmootherKind smoother = SmootherKind::chebyshev);
};

/// Rows that the finer level has take its remaining defect; those that enter here take the fine
/// one.
void restrict_defect(const Level& level, const Array<double>& fine, const Array<double>& finer,
                     const Array<double>& defect);

/// Adds the next coarser level's correction, whose ghosts must be current, to this level's.
void add_prolonged(const Level& level, const Array<double>& coarser,
                   const Array<double>& correction);

class Multigrid {
 public:
  /// Collective.
  Multigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
            const MultigridSettings& settings);

  /// Sets the owned entries of z to one V-cycle on the defect r, from zero. The cycle is symmetric
  /// and positive definite on the free unknowns, and allocates nothing. Collective.
  void apply(const Array<double>& r, const Array<double>& z);

  /// From the finest to the coarsest.
  [[nodiscard]] const std::vector<Level>& levels() const { return levels_; }

 private:
  struct Vectors {
    Array<double> defect;
    Array<double> correction;
    Array<double> spare;
  };

  std::vector<Level> levels_;
  DirectSolver coarse_solver_;
  std::vector<std::unique_ptr<Smoother>> smoothers_;
  std::vector<Vectors> vectors_;
};

}  // namespace coppice::detail
