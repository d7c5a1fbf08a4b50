#include <coppice/solvers/linear/multigrid.hpp>

namespace coppice::detail {

void descend(CycleLevels& levels, const Array<double>& r) {
  for (std::size_t k = 0;; ++k) {
    CycleLevel& level = levels[k];
    restrict_defect(level, r, k == 0 ? r : levels[k - 1].spare);
    if (k + 1 == levels.size()) return;
    level.matrix.smoother->presmooth(level.defect, level.correction, level.spare);
    level.matrix.residual(level.correction, level.defect, level.spare);
    level.halo.update(level.spare);
  }
}

void ascend(CycleLevels& levels, const Array<double>& z) {
  levels.solve_coarsest();
  deliver(levels.back(), z);
  for (std::size_t k = levels.size() - 1; k-- > 0;) {
    CycleLevel& level = levels[k];
    levels[k + 1].halo.update(levels[k + 1].correction);
    add_prolonged(levels[k + 1], level.correction);
    level.matrix.smoother->postsmooth(level.defect, level.correction, level.spare);
    deliver(level, z);
  }
}

}  // namespace coppice::detail
