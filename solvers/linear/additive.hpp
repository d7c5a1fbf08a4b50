// Local additive multigrid (BPX): Bastian's Algorithm 2.1, as a preconditioner.
#pragma once

#include <coppice/kernels/comm/halo_bundle.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>

namespace coppice::detail {

/// Each rank restricts its own part of the defect through all levels, ghosts included, and smooths
/// and prolongs by itself too. So besides the coarsest solve a cycle has two exchanges, each of one
/// message to a neighbour: the defects of all levels go to their owners, and the corrections
/// return.
class AdditiveMultigrid {
 public:
  /// See CycleLevels. Collective.
  AdditiveMultigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
                    const MultigridSettings& settings, KeptCoarse* kept = nullptr);

  /// As Multigrid::apply.
  void apply(const Array<double>& r, const Array<double>& z);

  [[nodiscard]] const CycleLevels& levels() const { return levels_; }

 private:
  void restrict_to_all(const Array<double>& r) const;

  CycleLevels levels_;
  bool sweeps_back_;  // To keep the cycle symmetric.
  // For each ghost of each level, where it stands in the prolongation.
  std::vector<Ragged<Index>> ghost_uses_;
  std::optional<HaloBundle> to_owners_;
  std::optional<HaloBundle> to_ghosts_;
};

}  // namespace coppice::detail
