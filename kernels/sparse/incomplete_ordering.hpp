// The order in which an incomplete factorisation eliminates, and what in it can run at once.
#pragma once

#include <coppice/kernels/sparse/sparse_matrix.hpp>

namespace coppice::detail {

/// A matrix of blocks as one of single unknowns. A fixed unknown is coupled to no other.
struct Unknowns {
  SparseRows rows;
  Array<std::uint8_t> fixed;  ///< Ghosts included.
  int block;
  bool has_fixed = true;  ///< If not, the flags need not be read.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index size() const { return rows.size() * block; }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double diagonal(Index i) const {
    if (block == 1) return rows.values(rows.begin(i));
    return rows.at(rows.begin(i / block))[i % block * (block + 1)];
  }

  /// Calls visit(column, value) for the entries beside the diagonal.
  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_entries(Index i, const Visit& visit) const {
    if (has_fixed && fixed(i) != 0) return;
    if (block == 1) {
      for (Index e = rows.begin(i) + 1, end = rows.end(i); e < end; ++e) {
        if (!has_fixed || fixed(rows.columns(e)) == 0) visit(rows.columns(e), rows.values(e));
      }
      return;
    }
    for (Index e = rows.begin(i / block), end = rows.end(i / block); e < end; ++e) {
      for (int k = 0; k < block; ++k) {
        const Index column = rows.columns(e) * block + k;
        if (column != i && fixed(column) == 0) visit(column, rows.at(e)[i % block * block + k]);
      }
    }
  }
};

/// Stretches of consecutive rows, each of which one thread eliminates in order. Neighbouring rows
/// are near in memory and in space, so long runs keep the cache and the convergence of the natural
/// order. A device takes runs of one row.
struct RowRuns {
  Index rows;
  int shift;  ///< A run has 2^shift rows, and at most 2^16.

  /// What suits the back end. It does not depend on the threads.
  static RowRuns for_rows(Index rows);

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index count() const { return ((rows - 1) >> shift) + 1; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index begin(Index run) const { return run << shift; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index end(Index run) const {
    return begin(run) + min(Index{1} << shift, rows - begin(run));
  }

  /// Each ghost counts as a further run.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index of(Index column) const {
    return column < rows ? column >> shift : count() + column - rows;
  }
};

/// The runs are coloured across all ranks, and eliminated colour by colour.
struct EliminationOrder {
  RowRuns runs;
  Array<int> colours;  ///< Of the runs.
  /// For each run, the high bits of its rows' turns. Fill may couple runs of one colour, so a hash
  /// follows the colour, and keeps the chains among them short.
  Array<std::uint32_t> ranking;
  Array<Index> home_rows;  ///< For each ghost, its owner's row.

  /// The lower of two coupled unknowns is eliminated first.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION std::uint64_t turn(Index column) const {
    const Index row = column < runs.rows ? column : home_rows(column - runs.rows);
    return std::uint64_t{ranking(runs.of(column))} << 32U | static_cast<std::uint32_t>(row);
  }
};

/// By Jones and Plassmann's colouring. `halo` is for the unknowns. Collective.
EliminationOrder order_by_colours(const Unknowns& unknowns, const Halo& halo, RowRuns runs);

/// Runs that depend only on those of earlier stages.
struct EliminationStage {
  Array<Index> runs;
  Halo halo;  ///< For the ghosts that other ranks have in this stage.
};

/// The colours, and as many more stages as the fill in `lower` asks for. All ranks have equally
/// many. Collective.
std::vector<EliminationStage> plan_stages(const EliminationOrder& order, const Ragged<Index>& lower,
                                          bool has_fill, const Halo& halo);

}  // namespace coppice::detail
