// What a multigrid cycle must move on one level.
#pragma once

#include <coppice/drivers/bench/kernel.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>

namespace coppice::bench {

inline double matrix_bytes(const detail::CycleLevel& level) {
  return level.matrix.sliced ? bytes_of(level.matrix.sliced->rows) : 0;
}

/// Its lists, the values that it reads, and the defect.
inline double restriction_bytes(const detail::CycleLevel& level) {
  return bytes_of(level.restriction) + bytes_of(level.entering, level.entering_unknowns) +
         8.0 * (length(level.prolongation) + length(level.entering)) + bytes_of(level.defect);
}

/// Its list, the finer correction in and out, and the rows below that.
inline double prolongation_bytes(const detail::CycleLevel& level) {
  return 3 * bytes_of(level.prolongation) + 8.0 * (level.rows - length(level.entering));
}

}  // namespace coppice::bench
