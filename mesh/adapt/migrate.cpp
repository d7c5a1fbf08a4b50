#include <coppice/mesh/adapt/migrate.hpp>

#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/graft.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/mesh/forest/key_search.hpp>
#include <coppice/mesh/forest/limits.hpp>
#include <coppice/mesh/forest/prune.hpp>
#include <coppice/mesh/forest/root_exchange.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr const char* migrate_label = "coppice::mesh::migrate";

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

// A cell goes to its future owner, and to those of its neighbours, who will hold it as a ghost.
template <int D>
struct Departures {
  Array<int> future;  // The owner of each leaf.
  Recipients recipients;
  Routes routes;
  Array<Index> leaves;

  // A rank that keeps its trees need not send itself anything.
  static Departures of(const Forest<D>& forest, const Array<int>& destinations, bool keeps_trees) {
    const Array<Index> owned = forest.ownership().owned_leaves();
    const Array<int> future = forest.ownership().with_ghosts_by_leaf(destinations);
    const Recipients recipients =
        touching_ranks(forest.trees(), future,
                       foreign_leaves(future, keeps_trees ? forest.comm().rank() : none), owned);
    return {future, recipients, Routes::discover(forest.comm(), segments_of(recipients.ranks)),
            gather(migrate_label, owned, recipients.positions)};
  }

  // Sends the leaves, and grows `base` until it has those that arrive.
  [[nodiscard]] Grafted<D> send_leaves(const Trees<D>& old, const Trees<D>& base) const {
    LeafKeys keys = LeafKeys::of(old, leaves);
    keys.keys = routes.send(keys.keys);
    if (old.rule == Refinement::red_green) keys.states = routes.send(keys.states);
    return graft(base, keys, leaves_around(base, keys.keys));
  }

  // These write what arrives into `values`, which are by leaf or by vertex of the grown trees.

  void send_owners(const Grafted<D>& grafted, const Array<int>& values) const {
    scatter(migrate_label, routes.send(gather(migrate_label, future, leaves)), grafted.leaves,
            values);
  }

  void send_cell_field(const Array<double>& field, const Grafted<D>& grafted,
                       const Array<double>& values) const {
    scatter(migrate_label, routes.send(gather(migrate_label, field, recipients.positions)),
            grafted.leaves, values);
  }

  void send_vertex_field(const Trees<D>& old, const Array<double>& field, const Grafted<D>& grafted,
                         const Array<double>& values) const {
    scatter(migrate_label,
            routes.send(gather(migrate_label, field, corners_of(old, leaves)), D + 1),
            corners_of(grafted.grown.trees, grafted.leaves), values);
  }
};

// Where every rank has all roots: the trees take the leaves that arrive, and lose those that have
// gone.
template <int D>
Forest<D> migrate_leaves(const Forest<D>& forest, const Array<int>& destinations, Fields& fields) {
  const char* label = migrate_label;
  const Trees<D>& old = forest.trees();
  const auto departures = Departures<D>::of(forest, destinations, true);
  const Grafted<D> grafted = departures.send_leaves(old, old);
  const Grown<D>& grown = grafted.grown;
  const Array<int> grown_owner = grown.inherit(label, departures.future);
  departures.send_owners(grafted, grown_owner);

  const Pruned<D> pruned = prune_to_cells(grown.trees, grown_owner, forest.comm().rank());
  Forest<D> result = forest.with(
      pruned.trees, gather("coppice::mesh::leaf_owner", grown_owner, pruned.leaf_to_old_leaf));

  for (Array<double>& field : fields.vertices) {
    const Array<double> values = grafted.midpoints.interpolate(field);
    departures.send_vertex_field(old, field, grafted, values);
    field = pruned.kept_vertices.pick(label, values);
  }
  for (Array<double>& field : fields.cells) {
    const Array<double> values = grown.inherit(label, by_leaf(field, forest.ownership()));
    departures.send_cell_field(field, grafted, values);
    field = by_cell(gather(label, values, pruned.leaf_to_old_leaf), result.ownership());
  }
  return result;
}

// A new root does not conform with trees that are refined. So where the roots change, the trees
// grow anew from those.
template <int D>
Forest<D> regrown_on(const Roots<D>& roots, const Forest<D>& forest,
                     const Departures<D>& departures, Fields& fields) {
  const Grafted<D> grafted = departures.send_leaves(forest.trees(), roots.trees);
  const Trees<D>& trees = grafted.grown.trees;
  const auto owners = filled<int>("coppice::mesh::leaf_owner", trees.leaf_count(), none);
  departures.send_owners(grafted, owners);
  Forest<D> result = forest.with(roots.data, trees, owners);

  for (Array<double>& field : fields.vertices) {
    const auto values = filled(migrate_label, length(trees.vertices), 0.0);
    departures.send_vertex_field(forest.trees(), field, grafted, values);
    field = values;
  }
  for (Array<double>& field : fields.cells) {
    const auto values = filled(migrate_label, trees.leaf_count(), 0.0);
    departures.send_cell_field(field, grafted, values);
    field = by_cell(values, result.ownership());
  }
  return result;
}

template <int D>
Recipients roots_to_send(const Array<Origin>& origins, const Departures<D>& departures) {
  const Array<int> ranks = departures.recipients.ranks;
  const Array<Index> leaves = departures.leaves;
  const auto roots = tabulate<Index>(
      migrate_label, length(ranks), KOKKOS_LAMBDA(Index i) { return origins(leaves(i)).root; });
  const Array<Index> firsts = select(
      migrate_label, length(ranks), KOKKOS_LAMBDA(Index i) {
        return i == 0 || ranks(i) != ranks(i - 1) || roots(i) != roots(i - 1);
      });
  return {gather(migrate_label, ranks, firsts), gather(migrate_label, roots, firsts)};
}

template <int D>
Forest<D> migrate_scalars(const Forest<D>& forest, const Array<int>& destinations, Fields& fields) {
  const Communicator& comm = forest.comm();
  comm.together([&] {
    check_lengths(fields, forest.owned_cells(), forest.vertex_count());
    check_destinations(destinations, forest.owned_cells(), comm.size());
  });
  if (forest.holds_all_roots()) return migrate_leaves(forest, destinations, fields);
  const auto departures = Departures<D>::of(forest, destinations, false);
  return regrown_on(send_roots(forest, roots_to_send(forest.trees().origins, departures)), forest,
                    departures, fields);
}

// The least that the roots and the work on a full-domain mesh take.
constexpr double bytes_per_root = 400;

void check_room_for_roots(const Communicator& comm, const MeshMetadata& mesh,
                          std::optional<double> most_bytes) {
  const double needed = bytes_per_root * mesh.global_cells;
  const double room = comm.min(std::min(
      {free_rank_memory(comm.ranks_on_machine()), device_memory(), most_bytes.value_or(HUGE_VAL)}));
  if (needed <= room && mesh.global_cells <= most_leaves) return;
  throw Error(
      fmt::format("{}: a full-domain method needs all {} input cells on every rank, or about "
                  "{:.3g} GB, and a rank has room for {:.3g} GB and {} cells; choose the solver "
                  "'multigrid' and the usual "
                  "meshing, or give a coarser mesh",
                  mesh.source, mesh.global_cells, needed / 1e9, room / 1e9, most_leaves),
      Error::Kind::limit);
}

template <int D>
Roots<D> all_roots(const Forest<D>& forest) {
  const Array<Index> leading = leading_roots(forest);
  const Index count = length(leading);
  check_local_count(GlobalIndex{count} * forest.comm().size(), "roots to send");
  const Index pairs = count * forest.comm().size();
  Roots<D> roots = send_roots(
      forest, {tabulate<int>(
                   migrate_label, pairs, KOKKOS_LAMBDA(Index i) { return i / count; }),
               tabulate<Index>(
                   migrate_label, pairs, KOKKOS_LAMBDA(Index i) { return leading(i % count); })});
  roots.data.are_all = true;
  return roots;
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

template <int D>
Forest<D> with_all_roots(const Forest<D>& forest, std::optional<double> max_memory) {
  using namespace detail;
  if (forest.holds_all_roots()) return forest;
  check_room_for_roots(forest.comm(), *forest.metadata(), max_memory);
  const auto here = filled(migrate_label, forest.owned_cells(), forest.comm().rank());
  Fields nothing;
  return regrown_on(all_roots(forest), forest, Departures<D>::of(forest, here, false), nothing);
}

template Forest<2> with_all_roots(const Forest<2>&, std::optional<double>);
template Forest<3> with_all_roots(const Forest<3>&, std::optional<double>);
template Forest<2> migrate(const Forest<2>&, const Array<int>&, Marks&, Fields&);
template Forest<3> migrate(const Forest<3>&, const Array<int>&, Marks&, Fields&);
template Forest<2> migrate(const Forest<2>&, const Array<int>&, Fields&);
template Forest<3> migrate(const Forest<3>&, const Array<int>&, Fields&);

}  // namespace coppice
