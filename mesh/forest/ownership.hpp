// Who owns each leaf of a rank's trees, and the halo that follows from that.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/mesh/forest/trees.hpp>

namespace coppice::detail {

/// A rank's cells are its owned leaves and then its ghosts: the leaves of other ranks that share
/// a vertex with an owned one. Both are true leaves of the global mesh. All other leaves have the
/// owner `none`, and may be split further on other ranks.
struct Ownership {
  Array<int> leaf_owner;
  Array<Index> cell_to_leaf;  ///< Ascending among the owned cells, and among the ghosts.
  Index owned_cells;
  GlobalIndex global_cells;
  Halo cell_halo;

  [[nodiscard]] Array<Index> owned_leaves() const { return slice(cell_to_leaf, 0, owned_cells); }
  /// The leaves that the halo sends, and those that it receives, in the order of its messages.
  [[nodiscard]] Array<Index> shared_leaves() const;
  [[nodiscard]] Array<Index> ghost_leaves() const;

  /// For each leaf, the value that its owner gives; `none` if it is no cell of this rank.
  /// Neighbours must call it too.
  [[nodiscard]] Array<int> with_ghosts_by_leaf(const Array<int>& values) const;
};

/// Finds the ghosts and the exchange plan. `leaf_owner` must be right for owned leaves and all that
/// touch them; it is taken over, and cleared elsewhere. Both sides of each exchange derive it from
/// the depth-first order, so only a sum is communicated. Collective.
template <int D>
Ownership link_halo(const Communicator& comm, const Trees<D>& trees, const Array<int>& leaf_owner);

/// The leaves of other ranks that touch one of `rank`. The rest of theirs lose their owner.
template <int D>
Array<Index> keep_ghosts(const Trees<D>& trees, const Array<int>& leaf_owner, int rank);

/// Pairs of a rank and a position in a list of leaves, ordered by rank and then by position.
struct Recipients {
  Array<int> ranks;
  Array<Index> positions;

  /// Those of one rank keep their order.
  static Recipients of(const Array<Address>& pairs);
};

/// Pairs each of `leaves` with the owner of every one of `foreign` that shares a vertex with it.
template <int D>
Recipients touching_ranks(const Trees<D>& trees, const Array<int>& leaf_owner,
                          const Array<Index>& foreign, const Array<Index>& leaves);

/// The owners of the entities from `owned` up to `count`. Each cell has a row of `width` entities,
/// in the same order on every rank; `none` is passed over. Neighbours must call it too.
Array<Address> find_owners(const Index* rows, int width, Index owned, Index count,
                           const Halo& cell_halo);

/// The leaves that have an owner other than `rank`, which may be `none`.
Array<Index> foreign_leaves(const Array<int>& leaf_owner, int rank);

}  // namespace coppice::detail
