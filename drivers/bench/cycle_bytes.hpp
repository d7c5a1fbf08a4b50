// What a multigrid cycle must move on one level.
#pragma once

#include <coppice/drivers/bench/kernel.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>

namespace coppice::bench {

inline double matrix_bytes(const detail::CycleLevel& level) {
  return level.matrix.sliced ? bytes_of(level.matrix.sliced->rows) : 0;
}

/// Of the restriction, and of the rows that enter.
inline double list_bytes(const detail::CycleLevel& level) {
  return (level.restriction ? bytes_of(level.restriction->rows) : 0) +
         bytes_of(level.entering, level.entering_unknowns);
}

/// Its lists, the values that it reads, and the defect.
inline double restriction_bytes(const detail::CycleLevel& level) {
  return list_bytes(level) + 8.0 * (length(level.prolongation) + length(level.entering)) +
         bytes_of(level.defect);
}

/// Its list, the finer correction in and out, and the rows below that.
inline double prolongation_bytes(const detail::CycleLevel& level) {
  return 3 * bytes_of(level.prolongation) +
         (level.restriction ? 8.0 * (level.rows - length(level.entering)) : 0);
}

}  // namespace coppice::bench
