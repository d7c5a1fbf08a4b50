// A level of global coarsening, in the form from which the next is made. Every call is collective.
#pragma once

#include <coppice/solvers/linear/levels.hpp>

namespace coppice::detail {

struct GlobalLevel {
  Level level;
  /// For each row, the rows of its parents, which the level has too; or `none`. From the number of
  /// rows on, they are the ghosts of `parent_halo`.
  Array<Tuple<Index, 2>> parents;
  Halo parent_halo;

  [[nodiscard]] Index rows() const { return level.matrix.rows.size(); }
  [[nodiscard]] const Communicator& comm() const { return parent_halo.routes().comm; }
};

/// The rows that are parents, or have none.
Array<Index> staying_rows(const GlobalLevel& finer);

/// The level of those rows, which keep their owners. Its ghosts are the columns of its matrix, and
/// those of the prolongation to the finer level's rows and ghosts.
GlobalLevel coarsened(const GlobalLevel& finer, const Array<Index>& staying);

/// The same level, with each rank's rows moved to the last multiple of `stride` up to that rank.
GlobalLevel gathered_level(const GlobalLevel& spread, int stride);

}  // namespace coppice::detail
