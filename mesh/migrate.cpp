#include <coppice/mesh/migrate.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/detail/growth.hpp>
#include <coppice/mesh/detail/prune.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

void check_destinations(const Array<int>& destinations, Index owned_cells, int ranks) {
  check_length("destinations", length(destinations), owned_cells, "owned cells");
  const Index bad = find_first(
      "coppice::mesh::check_destinations", owned_cells,
      KOKKOS_LAMBDA(Index cell) { return destinations(cell) < 0 || destinations(cell) >= ranks; });
  if (bad == none) return;
  throw Error(fmt::format("a cell is sent to rank {}; choose ranks from 0 to {}",
                          read(destinations, bad), ranks - 1));
}

// The future owner of each leaf that is a cell of this rank.
Array<int> future_owners(const Ownership& ownership, const Array<int>& destinations) {
  const char* label = "coppice::mesh::future_owners";
  const Array<int> by_cell = extended(label, destinations, ownership.cell_to_leaf.extent(0));
  ownership.cell_halo.update(by_cell);
  auto by_leaf = filled<int>(label, length(ownership.leaf_owner), none);
  scatter(label, by_cell, ownership.cell_to_leaf, by_leaf);
  return by_leaf;
}

template <int D>
Array<Key> keys_of(const Trees<D>& trees, const Array<Index>& leaves) {
  return tabulate<Key>(
      "coppice::mesh::pack_keys", length(leaves),
      KOKKOS_LAMBDA(Index i) { return trees.key_of_leaf(leaves(i)); });
}

// The leaf that each key lies in. No key names a branch.
template <int D>
Array<Index> leaves_around(const Trees<D>& trees, const Array<Key>& keys) {
  const char* label = "coppice::mesh::find_keys";
  // For each node its branch, or the complement of its leaf.
  const auto below = allocate<Index>(label, trees.leaf_count() + length(trees.branches));
  for_each(
      label, length(trees.branches),
      KOKKOS_LAMBDA(Index branch) { below(trees.branches(branch).node) = branch; });
  for_each(
      label, trees.leaf_count(),
      KOKKOS_LAMBDA(Index leaf) { below(trees.leaf_to_node(leaf)) = ~leaf; });
  return tabulate<Index>(
      label, length(keys), KOKKOS_LAMBDA(Index i) {
        Index found = below(keys(i).root);
        for (int depth = 0; found >= 0; ++depth) {
          found = below(trees.child(found, keys(i).step(depth)));
        }
        return ~found;
      });
}

// The corners of the leaves, D + 1 for each.
template <int D>
Array<Index> corners_of(const Trees<D>& trees, const Array<Index>& leaves) {
  return tabulate<Index>(
      "coppice::mesh::list_corners", length(leaves) * (D + 1),
      KOKKOS_LAMBDA(Index i) { return trees.corners(leaves(i / (D + 1)))[i % (D + 1)]; });
}

Array<Index> leaves_with_owner(const Array<int>& leaf_owner) {
  return select(
      "coppice::mesh::leaves_with_owner", length(leaf_owner),
      KOKKOS_LAMBDA(Index leaf) { return leaf_owner(leaf) != none; });
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D> migrate(const Forest<D>& forest, const Array<int>& destinations, Fields& fields) {
  using namespace detail;
  const char* label = "coppice::mesh::migrate";
  const Communicator& comm = forest.comm();
  comm.together([&] {
    check_lengths(fields, forest.owned_cells(), forest.vertex_count());
    check_destinations(destinations, forest.owned_cells(), comm.size());
  });

  // A cell goes to its future owner, and to those of its neighbours, who will hold it as a ghost.
  const Trees<D>& old = forest.trees();
  const Array<Index> owned = slice(forest.ownership().cell_to_leaf, 0, forest.owned_cells());
  const Array<int> future = future_owners(forest.ownership(), destinations);
  const Recipients recipients =
      touching_ranks(old, future, foreign_leaves(future, comm.rank()), owned);
  const Routes routes = Routes::discover(comm, segments_of(recipients.ranks));
  const Array<Index> sent = gather(label, owned, recipients.positions);
  const Array<Key> keys = routes.send(keys_of(old, sent));

  Growth<D> growth(old, length(keys) + length(keys) / 4);
  const Array<Index> reached = leaves_around(old, keys);
  growth.graft(keys, reached);
  const Grown<D> grown = growth.finish();
  const Array<Index> arrived = gather(label, grown.sprout_to_leaf, reached);
  const Array<int> grown_owner = grown.inherit(label, future);
  scatter(label, routes.send(gather(label, future, sent)), arrived, grown_owner);

  keep_ghosts(grown.trees, grown_owner, comm.rank());
  const Pruned<D> pruned = prune(grown.trees, leaves_with_owner(grown_owner));
  Forest<D> result = forest.with(
      pruned.trees, gather("coppice::mesh::leaf_owner", grown_owner, pruned.leaf_to_old_leaf));

  for (Array<double>& field : fields.vertices) {
    const Array<double> values = growth.midpoints().interpolate(field);
    scatter(label, routes.send(gather(label, field, corners_of(old, sent)), D + 1),
            corners_of(grown.trees, arrived), values);
    field = gather(label, values, pruned.vertex_to_old_vertex);
  }
  for (Array<double>& field : fields.cells) {
    const auto by_old_leaf = filled(label, length(future), 0.0);
    scatter(label, field, owned, by_old_leaf);
    const Array<double> values = grown.inherit(label, by_old_leaf);
    scatter(label, routes.send(gather(label, field, recipients.positions)), arrived, values);
    field = gather(label, gather(label, values, pruned.leaf_to_old_leaf),
                   slice(result.ownership().cell_to_leaf, 0, result.owned_cells()));
  }
  return result;
}

template Forest<2> migrate(const Forest<2>&, const Array<int>&, Fields&);
template Forest<3> migrate(const Forest<3>&, const Array<int>&, Fields&);

}  // namespace coppice
