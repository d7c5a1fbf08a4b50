// Local multiplicative multigrid: Bastian's Algorithm 2.2, as a preconditioner.
#pragma once

#include <coppice/kernels/chebyshev.hpp>
#include <coppice/solvers/detail/direct_solver.hpp>
#include <coppice/solvers/detail/levels.hpp>

namespace coppice::detail {

struct MultigridSettings {
  int degree;                       ///< Of the Chebyshev smoother, before and after.
  double lowest;                    ///< Of the part of the spectrum that it damps.
  GlobalIndex coarse_limit = 1000;  ///< See make_levels.

  static MultigridSettings for_dimension(int dimension);
};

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
  std::vector<Chebyshev> smoothers_;
  std::vector<Vectors> vectors_;
};

}  // namespace coppice::detail
