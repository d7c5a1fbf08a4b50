#include <coppice/solvers/linear/multigrid.hpp>

#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {

void descend(CycleLevels& levels, const Array<double>& r) {
  Ghosts ghosts = Ghosts::stale;
  for (std::size_t k = 0;; ++k) {
    CycleLevel& level = levels[k];
    const Array<double> finer = k == 0 ? r : levels[k - 1].spare;
    if (level.receives_only_children) ghosts = Ghosts::stale;
    std::optional<Restricted> restricted;
    if (level.restricts_at_once() && level.restriction && level.matrix.smoother) {
      restricted.emplace(Restricted{*level.restriction, finer, ghosts});
    } else {
      restrict_defect(level, r, finer, ghosts);
    }
    if (k + 1 == levels.size()) return;
    ghosts = level.matrix.smoother->presmooth_in_cycle(restricted ? &*restricted : nullptr,
                                                       level.defect, level.correction, level.spare);
    ghosts = level.matrix.residual(level.correction, level.defect, level.spare, ghosts);
  }
}

void ascend(CycleLevels& levels, const Array<double>& z) {
  levels.solve_coarsest();
  deliver(levels.back(), z);
  Ghosts ghosts = Ghosts::stale;
  for (std::size_t k = levels.size() - 1; k-- > 0;) {
    CycleLevel& level = levels[k];
    // The residual has left the ghosts current, and a global level keeps them so.
    add_prolonged(levels[k + 1], level.correction, ghosts);
    ghosts = level.matrix.smoother->postsmooth_in_cycle(
        level.is_global ? Ghosts::current : Ghosts::stale, level.defect, level.correction,
        level.spare);
    deliver(level, z);
  }
}

void Multigrid::apply(const Array<double>& r, const Array<double>& z) {
  CycleLevel& finest = levels_.front();
  const bool borrows = finest.is_global && levels_.size() > 1;
  const Array<double> own = finest.correction;
  if (borrows) {
    finest.defect = r;
    finest.spare = z;
  }
  descend(levels_, r);
  ascend(levels_, z);
  // A polynomial swaps the two an odd number of times, and so leaves its result in z.
  if (borrows && finest.correction.data() == own.data()) {
    combine(1, slice(own, 0, finest.rows * finest.block), 0, z);
  } else if (borrows) {
    std::swap(finest.correction, finest.spare);
  }
}

}  // namespace coppice::detail
