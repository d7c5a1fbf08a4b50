#include <coppice/solvers/linear/cycle_level.hpp>

namespace coppice::detail {
namespace {

// For the rows `chosen`; with none, for all whose ends are below `limit`.
template <int B>
void prolong(const Array<Tuple<Index, 2>>& prolongation, const Array<Index>& chosen, Index limit,
             const Array<double>& correction, const Array<double>& finer) {
  for_each(
      "coppice::solvers::prolong", length(chosen) > 0 ? length(chosen) : length(prolongation),
      KOKKOS_LAMBDA(Index task) {
        const Index row = length(chosen) > 0 ? chosen(task) : task;
        const Tuple<Index, 2> ends = prolongation(row);
        if (max(ends[0], ends[1]) >= limit) return;
        for (int c = 0; c < B; ++c) {
          finer(row * B + c) += 0.5 * (correction(ends[0] * B + c) + correction(ends[1] * B + c));
        }
      });
}

// The part of a vector that the transfers count from.
Array<double> transferred(const CycleLevel& level, const Array<double>& vector) {
  return level.gathering ? slice(vector, level.rows * level.block, vector.extent(0)) : vector;
}

}  // namespace

void restrict_defect(const CycleLevel& level, const Array<double>& fine, const Array<double>& finer,
                     Ghosts ghosts) {
  const Array<double> defect = level.defect;
  if (level.restriction && level.block == 1) {
    multiply(*level.restriction, finer, transferred(level, defect), ghosts);
  } else if (level.restriction) {
    level.restriction->exchange.update(finer, ghosts);
    multiply_components(level.restriction->rows, level.block, finer, transferred(level, defect));
  }
  if (level.gathering) level.gathering->inwards.update(defect);
  const Array<Index> rows = level.entering;
  const Array<Index> unknowns = level.entering_unknowns;
  for_each(
      "coppice::solvers::restrict", length(rows),
      KOKKOS_LAMBDA(Index i) { defect(rows(i)) = fine(unknowns(i)); });
}

void add_prolonged(const CycleLevel& level, const Array<double>& finer, Ghosts ghosts) {
  const auto add = [&](const Array<Index>& chosen, Index limit) {
    (level.block == 1   ? prolong<1>
     : level.block == 2 ? prolong<2>
                        : prolong<3>)(level.prolongation, chosen, limit,
                                      transferred(level, level.correction), finer);
  };
  if (level.gathering) {
    level.gathering->outwards.update(level.correction);
    return add({}, INT32_MAX);
  }
  level.exchange.start(level.correction, ghosts);
  if (level.prolonged_border) add({}, level.rows);
  level.exchange.finish(level.correction, ghosts);
  if (!level.prolonged_border) return add({}, INT32_MAX);
  if (length(*level.prolonged_border) > 0) add(*level.prolonged_border, INT32_MAX);
}

void deliver(const CycleLevel& level, const Array<double>& z) {
  const Array<Index> rows = level.entering;
  const Array<Index> unknowns = level.entering_unknowns;
  const Array<double> correction = level.correction;
  for_each(
      "coppice::solvers::deliver", length(rows),
      KOKKOS_LAMBDA(Index i) { z(unknowns(i)) = correction(rows(i)); });
}

}  // namespace coppice::detail
