#include <coppice/mesh/forest/ownership.hpp>

#include <coppice/kernels/core/sort.hpp>

namespace coppice::detail {
namespace {

// The foreign ranks at each vertex. Most vertices have at most one, so only the highest is held by
// vertex; the others stand in a short sorted list.
struct VertexRanks {
  Array<int> highest;
  Array<std::uint64_t> others;

  // The highest rank at the vertex that is below `bound`, or `none`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int highest_below(Index vertex, int bound) const {
    if (highest(vertex) < bound) return highest(vertex);
    const Index after = partition_point(
        0, length(others), [&](Index i) { return others(i) < pack_pair(vertex, bound); });
    const bool found = after > 0 && others(after - 1) >= pack_pair(vertex, 0);
    return found ? static_cast<int>(others(after - 1) - pack_pair(vertex, 0)) : none;
  }
};

template <int D>
VertexRanks ranks_at_vertices(const Trees<D>& trees, const Array<int>& leaf_owner,
                              const Array<Index>& foreign) {
  const char* label = "coppice::mesh::vertex_ranks";
  const Array<int> highest = filled<int>(label, length(trees.vertices), none);
  for_each(
      label, length(foreign), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k <= D; ++k) {
          raise_to(highest(trees.corners(foreign(i))[k]), leaf_owner(foreign(i)));
        }
      });
  const auto others = build_rows<std::uint64_t>(
      label, length(foreign), KOKKOS_LAMBDA(Index i, Emitter<std::uint64_t> & emit) {
        const int rank = leaf_owner(foreign(i));
        for (int k = 0; k <= D; ++k) {
          const Index vertex = trees.corners(foreign(i))[k];
          if (highest(vertex) != rank) emit(pack_pair(vertex, rank));
        }
      });
  return {highest, gather(label, others.entries, sorted_order(label, others.entries))};
}

Array<Index> owned_leaves(const Array<int>& leaf_owner, int rank) {
  return select(
      "coppice::mesh::owned_leaves", length(leaf_owner),
      KOKKOS_LAMBDA(Index leaf) { return leaf_owner(leaf) == rank; });
}

// For each vertex, whether it is a corner of one of the leaves.
template <int D>
Array<std::uint8_t> flag_corners(const Trees<D>& trees, const Array<Index>& leaves) {
  const char* label = "coppice::mesh::flag_corners";
  auto flags = filled<std::uint8_t>(label, length(trees.vertices), 0);
  for_each(
      label, length(leaves), KOKKOS_LAMBDA(Index i) {
        const Simplex<D> vertices = trees.corners(leaves(i));
        for (int k = 0; k <= D; ++k) flags(vertices[k]) = 1;
      });
  return flags;
}

}  // namespace

Array<Index> Ownership::shared_leaves() const {
  return gather("coppice::mesh::halo_leaves", cell_to_leaf, cell_halo.sources());
}

Array<Index> Ownership::ghost_leaves() const {
  return gather("coppice::mesh::halo_leaves", cell_to_leaf, cell_halo.targets());
}

Array<int> Ownership::with_ghosts_by_leaf(const Array<int>& values) const {
  const char* label = "coppice::mesh::by_leaf";
  const Array<int> by_cell = extended(label, values, cell_to_leaf.extent(0));
  cell_halo.update(by_cell);
  auto by_leaf = filled<int>(label, length(leaf_owner), none);
  scatter(label, by_cell, cell_to_leaf, by_leaf);
  return by_leaf;
}

template <int D>
Array<Index> keep_ghosts(const Trees<D>& trees, const Array<int>& leaf_owner, int rank) {
  Array<Index> foreign = foreign_leaves(leaf_owner, rank);
  if (length(foreign) == 0) return foreign;
  const Array<std::uint8_t> touched = flag_corners(trees, owned_leaves(leaf_owner, rank));
  return filter(
      "coppice::mesh::find_ghosts", foreign, KOKKOS_LAMBDA(Index leaf) {
        for (int k = 0; k <= D; ++k) {
          if (touched(trees.corners(leaf)[k]) != 0) return true;
        }
        leaf_owner(leaf) = none;
        return false;
      });
}

Array<Index> foreign_leaves(const Array<int>& leaf_owner, int rank) {
  return select(
      "coppice::mesh::foreign_leaves", length(leaf_owner), KOKKOS_LAMBDA(Index leaf) {
        const int owner = leaf_owner(leaf);
        return owner != none && owner != rank;
      });
}

Recipients Recipients::of(const Array<Address>& pairs) {
  const char* label = "coppice::mesh::touching_ranks";
  const Array<Address> sorted = gather(label, pairs, sorted_order(label, ranks_of(pairs)));
  return {ranks_of(sorted), indices_of(sorted)};
}

template <int D>
Recipients touching_ranks(const Trees<D>& trees, const Array<int>& leaf_owner,
                          const Array<Index>& foreign, const Array<Index>& leaves) {
  const char* label = "coppice::mesh::touching_ranks";
  if (length(foreign) == 0) return {};
  const VertexRanks ranks = ranks_at_vertices(trees, leaf_owner, foreign);
  const auto next_rank = KOKKOS_LAMBDA(Index position, int bound) {
    int rank = none;
    for (int k = 0; k <= D; ++k) {
      rank = max(rank, ranks.highest_below(trees.corners(leaves(position))[k], bound));
    }
    return rank;
  };
  const Array<Index> touching = select(
      label, length(leaves), KOKKOS_LAMBDA(Index i) { return next_rank(i, INT32_MAX) != none; });
  const auto rows = build_rows<Address>(
      label, length(touching), KOKKOS_LAMBDA(Index i, Emitter<Address> & emit) {
        for (int rank = next_rank(touching(i), INT32_MAX); rank != none;
             rank = next_rank(touching(i), rank)) {
          emit({rank, touching(i)});
        }
      });
  return Recipients::of(rows.entries);
}

template <int D>
Ownership link_halo(const Communicator& comm, const Trees<D>& trees, const Array<int>& leaf_owner) {
  const char* label = "coppice::mesh::link_halo";
  const Array<Index> owned = owned_leaves(leaf_owner, comm.rank());
  const Array<Index> ghosts = keep_ghosts(trees, leaf_owner, comm.rank());

  const Recipients recipients = touching_ranks(trees, leaf_owner, ghosts, owned);
  const Array<int> senders = gather(label, leaf_owner, ghosts);
  const Array<Index> order = sorted_order(label, senders);
  const Index count = length(owned);
  return {leaf_owner, joined("coppice::mesh::cell_to_leaf", owned, ghosts), count,
          comm.sum<GlobalIndex>(count),
          Halo({comm, segments_of(recipients.ranks), segments_of(gather(label, senders, order))},
               recipients.positions,
               tabulate<Index>(
                   label, length(order), KOKKOS_LAMBDA(Index i) { return count + order(i); }))};
}

// One exchange settles the entities of owned cells, and a second passes those on.
Array<Address> find_owners(const Index* rows, int width, Index owned, Index count,
                           const Halo& cell_halo) {
  const char* label = "coppice::mesh::find_owners";
  const int rank = cell_halo.routes().comm.rank();
  const Array<Index> sources = cell_halo.sources();
  const Array<Index> targets = cell_halo.targets();
  auto owners = filled(label, count - owned, Address{none, none});
  for (int pass = 0; pass < 2; ++pass) {
    const auto known = tabulate<Address>(
        label, length(sources) * width, KOKKOS_LAMBDA(Index i) {
          const Index entity = rows[GlobalIndex{sources(i / width)} * width + i % width];
          return entity < owned ? Address{rank, entity} : owners(entity - owned);
        });
    const Array<Address> told = cell_halo.routes().send(known, width);
    for_each(
        label, length(told), KOKKOS_LAMBDA(Index i) {
          const Index entity = rows[GlobalIndex{targets(i / width)} * width + i % width];
          if (entity >= owned && told(i).rank != none) owners(entity - owned) = told(i);
        });
  }
  return owners;
}

template Array<Index> keep_ghosts(const Trees<2>&, const Array<int>&, int);
template Array<Index> keep_ghosts(const Trees<3>&, const Array<int>&, int);
template Ownership link_halo(const Communicator&, const Trees<2>&, const Array<int>&);
template Ownership link_halo(const Communicator&, const Trees<3>&, const Array<int>&);
template Recipients touching_ranks(const Trees<2>&, const Array<int>&, const Array<Index>&,
                                   const Array<Index>&);
template Recipients touching_ranks(const Trees<3>&, const Array<int>&, const Array<Index>&,
                                   const Array<Index>&);

}  // namespace coppice::detail
