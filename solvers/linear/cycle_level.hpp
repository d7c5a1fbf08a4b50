// One level in the form that multigrid cycles run on, and its transfers.
#pragma once

#include <coppice/kernels/sparse/relaxation.hpp>

namespace coppice::detail {

/// What a cycle keeps of a Level. By default the matrix is rounded to single precision, which saves
/// a third of its bytes; vectors, sums and the coarsest level keep double precision.
struct CycleLevel {
  Index rows;
  Index columns;           ///< The rows that a vector has room for. A prolongation may read row 0.
  int block;               ///< The unknowns in each row.
  GhostExchange exchange;  ///< For vectors.
  bool is_global;

  /// From the next finer level, whose exchange it has, or else one for the children alone.
  std::optional<SlicedMatrix<float>> restriction{};
  bool receives_only_children = false;
  /// For the rows of that level, and for its ghosts if these levels are global or additive.
  Array<Tuple<Index, 2>> prolongation{};
  /// Those of its entries that read a ghost, if the others are not to wait for it.
  std::optional<Array<Index>> prolonged_border{};
  Array<Index> entering{};  ///< Unknowns, here and in the system.
  Array<Index> entering_unknowns{};

  /// To and from the entries behind the level's own; see Level::before_gathering.
  struct Gathering {
    GhostExchange inwards;
    GhostExchange outwards;
  };
  std::optional<Gathering> gathering{};

  SmoothedMatrix matrix{};  ///< Except on the coarsest level.

  // All have room for ghosts. The finest of several global levels borrows the first and the last.
  Array<double> defect{};
  Array<double> correction{};
  Array<double> spare{};

  /// Whether its restriction sets all of its defect, in one product of single unknowns.
  [[nodiscard]] bool restricts_at_once() const {
    return is_global && restriction && !gathering && block == 1;
  }
};

/// Sets the level's defect: to the next finer level's remaining one where that level has the row,
/// and to the fine one where the row enters here. `ghosts` are those of `finer`.
void restrict_defect(const CycleLevel& level, const Array<double>& fine, const Array<double>& finer,
                     Ghosts ghosts);

/// Adds the level's correction, whose ghosts are in that state, to the next finer level's.
void add_prolonged(const CycleLevel& level, const Array<double>& finer, Ghosts ghosts);

/// Copies the corrections of the entering rows to z. No finer level changes them.
void deliver(const CycleLevel& level, const Array<double>& z);

}  // namespace coppice::detail
