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
      KOKKOS_LAMBDA(Index i) { return trees.key_of(trees.leaf_to_node(leaves(i))); });
}

template <int D>
Array<Index> leaves_of(const Trees<D>& trees, const Array<Key>& keys) {
  const char* label = "coppice::mesh::find_keys";
  const Array<Index> node_to_leaf = invert(label, trees.leaf_to_node, length(trees.nodes));
  return tabulate<Index>(
      label, length(keys),
      KOKKOS_LAMBDA(Index i) { return node_to_leaf(trees.descend(keys(i).root, keys(i))); });
}

// The corners of the leaves, D + 1 for each.
template <int D>
Array<Index> corners_of(const Trees<D>& trees, const Array<Index>& leaves) {
  return tabulate<Index>(
      "coppice::mesh::list_corners", length(leaves) * (D + 1),
      KOKKOS_LAMBDA(Index i) { return trees.leaf(leaves(i / (D + 1))).vertices[i % (D + 1)]; });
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
  growth.graft(keys);
  growth.close();
  const auto [grown, grown_to_old] = growth.finish();
  const Array<Index> arrived = leaves_of(grown, keys);
  const Array<int> grown_owner = gather(label, future, grown_to_old);
  scatter(label, routes.send(gather(label, future, sent)), arrived, grown_owner);

  keep_ghosts(grown, grown_owner, comm.rank());
  const Pruned<D> pruned = prune(grown, leaves_with_owner(grown_owner));
  Forest<D> result = forest.with(
      pruned.trees, gather("coppice::mesh::leaf_owner", grown_owner, pruned.leaf_to_old_leaf));

  for (Array<double>& field : fields.vertices) {
    const Array<double> values = growth.interpolate(field);
    scatter(label, routes.send(gather(label, field, corners_of(old, sent)), D + 1),
            corners_of(grown, arrived), values);
    field = gather(label, values, pruned.vertex_to_old_vertex);
  }
  for (Array<double>& field : fields.cells) {
    const auto by_old_leaf = filled(label, length(future), 0.0);
    scatter(label, field, owned, by_old_leaf);
    const Array<double> values = gather(label, by_old_leaf, grown_to_old);
    scatter(label, routes.send(gather(label, field, recipients.positions)), arrived, values);
    field = gather(label, gather(label, values, pruned.leaf_to_old_leaf),
                   slice(result.ownership().cell_to_leaf, 0, result.owned_cells()));
  }
  return result;
}

template Forest<2> migrate(const Forest<2>&, const Array<int>&, Fields&);
template Forest<3> migrate(const Forest<3>&, const Array<int>&, Fields&);

}  // namespace coppice
