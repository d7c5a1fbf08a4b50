// Where the levels of local multigrid have their rows.
#pragma once

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/sparse/galerkin.hpp>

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
    const Index is_new = -static_cast<Index>(generations(vertex) == level);
    return {{(parents(vertex)[0] & is_new) | (vertex & ~is_new),
             (parents(vertex)[1] & is_new) | (vertex & ~is_new)}};
  }
};

/// The hierarchy's vertices by their addresses, which is how ranks name them to each other.
struct VertexAddresses {
  /// The vertices are the `owned` ones and then the ghosts.
  static VertexAddresses of(int rank, Index owned, const Array<Address>& ghost_owners);

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Address address(Index vertex) const {
    return vertex < owned ? Address{rank, vertex} : ghost_owners(vertex - owned);
  }

  /// Or `none`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index vertex(Address at) const {
    return at.rank == rank ? at.index : ghost_at.lookup(pack_pair(at.rank, at.index));
  }

  int rank;
  Index owned;
  Array<Address> ghost_owners;
  HashTable ghost_at;
};

/// FinerLevel::ghosts for the level above `level`, which has that matrix and those vertices.
/// `column_of` gives each vertex's column on `level`. Neighbours must call it too.
template <int W>
Ragged<SplitEntry<Index, W>> new_ghost_rows(const LevelRanges& ranges,
                                            const VertexAddresses& addresses, int level,
                                            const SparseMatrix& finer, const Array<Index>& vertices,
                                            const Array<Index>& column_of);

}  // namespace coppice::detail
