// Multiplicative multigrid as a preconditioner. On local levels it is Bastian's Algorithm 2.2.
#pragma once

#include <coppice/solvers/linear/cycle_levels.hpp>

namespace coppice::detail {

/// The first half of a V-cycle on the defect r. Each level is left with its defect, and all but the
/// coarsest with what smoothing makes of that from zero.
void descend(CycleLevels& levels, const Array<double>& r);

/// The coarsest solve and the second half. Sets the owned entries of z.
void ascend(CycleLevels& levels, const Array<double>& z);

class Multigrid {
 public:
  /// See CycleLevels. Collective.
  Multigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
            const MultigridSettings& settings, KeptCoarse* kept = nullptr)
      : levels_(system, hierarchy, settings, kept) {}

  /// Sets the owned entries of z, which has room for ghosts and is not r, to one V-cycle on the
  /// defect r, from zero. For a positive definite system, the cycle is symmetric and positive
  /// definite on the free unknowns. It allocates nothing. Collective.
  void apply(const Array<double>& r, const Array<double>& z);

  [[nodiscard]] const CycleLevels& levels() const { return levels_; }

 private:
  CycleLevels levels_;
};

}  // namespace coppice::detail
