// The matrix of one multigrid level: P^T A P, computed only where it differs from the fine matrix.
#pragma once

#include <coppice/solvers/detail/levels.hpp>

namespace coppice::detail {

/// On which levels each vertex of the hierarchy takes part. All ranges start at its generation.
struct LevelRanges {
  Array<std::uint8_t> generations;
  Array<Tuple<Index, 2>> parents;
  /// The finest level on which it or a neighbour is new. There and above, its row is the fine one.
  Array<std::uint8_t> last_smoothed;
  /// The finest level on which it or a neighbour is smoothed.
  Array<std::uint8_t> last_held;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool holds(Index vertex, int level) const {
    return (static_cast<int>(generations(vertex) <= level) &
            static_cast<int>(level <= last_held(vertex))) != 0;
  }

  /// The two vertices of the next coarser level whose mean is a vertex of `level`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Index, 2> ends(Index vertex, int level) const {
    return generations(vertex) == level ? parents(vertex) : Tuple<Index, 2>{{vertex, vertex}};
  }
};

class Galerkin {
 public:
  /// Whenever `rows_of` is called, `column_of` must give that level's column for each vertex.
  Galerkin(SparseRows fine, const VertexHierarchy& hierarchy, LevelRanges ranges,
           Array<Index> column_of);

  /// `finer` is the next finer level with its prolongation set, or null. Neighbours must call it.
  [[nodiscard]] SparseRows rows_of(int level, const Array<Index>& vertices,
                                   const Ragged<Index>& restriction, const Level* finer) const;

  /// An entry of A P: half of the value goes to each of the two columns.
  template <class Column>
  struct SplitEntry {
    Tuple<Column, 2> columns;
    double value;
  };

  /// For each ghost of the finer level that is new there, its row of A P.
  [[nodiscard]] Ragged<SplitEntry<Index>> ghost_rows(int level, const Level& finer) const;

 private:
  SparseRows fine_;
  LevelRanges ranges_;
  Array<Index> column_of_;
  Array<Address> ghost_owners_;
  HashTable ghost_at_;
};

}  // namespace coppice::detail
