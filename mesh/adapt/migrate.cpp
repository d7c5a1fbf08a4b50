#include <coppice/mesh/adapt/migrate.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/graft.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/mesh/forest/key_search.hpp>
#include <coppice/mesh/forest/prune.hpp>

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

// The corners of the leaves, D + 1 for each.
template <int D>
Array<Index> corners_of(const Trees<D>& trees, const Array<Index>& leaves) {
  return tabulate<Index>(
      "coppice::mesh::list_corners", length(leaves) * (D + 1),
      KOKKOS_LAMBDA(Index i) { return trees.corners(leaves(i / (D + 1)))[i % (D + 1)]; });
}

// Sends leaves along the routes, and grows the trees until they have those that arrive.
template <int D>
Grafted<D> send_leaves(const Trees<D>& old, const Routes& routes, const Array<Index>& sent) {
  LeafKeys leaves = LeafKeys::of(old, sent);
  leaves.keys = routes.send(leaves.keys);
  if (old.rule == Refinement::red_green) leaves.states = routes.send(leaves.states);
  return graft(old, leaves, leaves_around(old, leaves.keys));
}

template <int D>
Forest<D> migrate_scalars(const Forest<D>& forest, const Array<int>& destinations, Fields& fields) {
  const char* label = "coppice::mesh::migrate";
  const Communicator& comm = forest.comm();
  comm.together([&] {
    check_lengths(fields, forest.owned_cells(), forest.vertex_count());
    check_destinations(destinations, forest.owned_cells(), comm.size());
  });

  // A cell goes to its future owner, and to those of its neighbours, who will hold it as a ghost.
  const Trees<D>& old = forest.trees();
  const Array<Index> owned = forest.ownership().owned_leaves();
  const Array<int> future = forest.ownership().with_ghosts_by_leaf(destinations);
  const Recipients recipients =
      touching_ranks(old, future, foreign_leaves(future, comm.rank()), owned);
  const Routes routes = Routes::discover(comm, segments_of(recipients.ranks));
  const Array<Index> sent = gather(label, owned, recipients.positions);
  const auto [grown, midpoints, arrived] = send_leaves(old, routes, sent);
  const Array<int> grown_owner = grown.inherit(label, future);
  scatter(label, routes.send(gather(label, future, sent)), arrived, grown_owner);

  const Pruned<D> pruned = prune_to_cells(grown.trees, grown_owner, comm.rank());
  Forest<D> result = forest.with(
      pruned.trees, gather("coppice::mesh::leaf_owner", grown_owner, pruned.leaf_to_old_leaf));

  for (Array<double>& field : fields.vertices) {
    const Array<double> values = midpoints.interpolate(field);
    scatter(label, routes.send(gather(label, field, corners_of(old, sent)), D + 1),
            corners_of(grown.trees, arrived), values);
    field = pruned.kept_vertices.pick(label, values);
  }
  for (Array<double>& field : fields.cells) {
    const Array<double> values = grown.inherit(label, by_leaf(field, forest.ownership()));
    scatter(label, routes.send(gather(label, field, recipients.positions)), arrived, values);
    field = by_cell(gather(label, values, pruned.leaf_to_old_leaf), result.ownership());
  }
  return result;
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D> migrate(const Forest<D>& forest, const Array<int>& destinations, Fields& fields) {
  return detail::by_component(forest, fields, [&](Fields& split) {
    return detail::migrate_scalars(forest, destinations, split);
  });
}

template <int D>
Forest<D> migrate(const Forest<D>& forest, const Array<int>& destinations, Marks& marks,
                  Fields& fields) {
  const char* label = "coppice::mesh::convert_marks";
  Fields carried = fields;
  carried.cells.push_back(detail::converted<double>(label, marks));
  Forest<D> result = migrate(forest, destinations, carried);
  marks = detail::converted<std::uint8_t>(label, carried.cells.back());
  carried.cells.pop_back();
  fields = carried;
  return result;
}

template Forest<2> migrate(const Forest<2>&, const Array<int>&, Marks&, Fields&);
template Forest<3> migrate(const Forest<3>&, const Array<int>&, Marks&, Fields&);
template Forest<2> migrate(const Forest<2>&, const Array<int>&, Fields&);
template Forest<3> migrate(const Forest<3>&, const Array<int>&, Fields&);

}  // namespace coppice
