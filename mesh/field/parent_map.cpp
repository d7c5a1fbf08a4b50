// The old cells and the new ones meet on the ranks that a directory gives to their keys.
#include <coppice/mesh/field/parent_map.hpp>

#include <coppice/kernels/core/sort.hpp>
#include <coppice/mesh/forest/key_directory.hpp>

namespace coppice {
namespace detail {
namespace {

constexpr const char* parents_label = "coppice::mesh::parent_map";

// A cell, by the node of the trees that it fills, alone or with its green siblings.
struct Member {
  Key node;
  std::uint8_t family;  // The green template, or 0.
  std::uint8_t place;
  Address address;

  KOKKOS_INLINE_FUNCTION bool operator<(const Member& other) const {
    return node < other.node || (!(other.node < node) && place < other.place);
  }
};

struct Parent {
  Address address;
  bool is_same;
};

// A key that sorts after all that lie in the node, and before all later ones.
KOKKOS_INLINE_FUNCTION Key end_of(Key node) {
  for (int word = 0; word < 2; ++word) {
    const int steps = max(node.depth - 64 * word, 0);
    if (steps < 64) node.path[word] |= ~std::uint64_t{0} >> steps;
  }
  node.depth = max_depth + 1;
  return node;
}

template <int D>
Array<Member> members_of(const Forest<D>& forest) {
  const Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  const int rank = forest.comm().rank();
  return tabulate<Member>(
      parents_label, forest.owned_cells(), KOKKOS_LAMBDA(Index cell) {
        const Index leaf = cell_to_leaf(cell);
        const Origin origin = trees.origins(leaf);
        const bool is_green = trees.is_green(origin);
        return Member{
            trees.key_of_node(trees.leaf_to_node(leaf), origin.depth - (is_green ? D : 0)),
            is_green ? origin.rule_state : std::uint8_t{0},
            static_cast<std::uint8_t>(is_green ? origin.place() : 0),
            {rank, cell}};
      });
}

Array<Key> nodes_of(const Array<Member>& members) {
  return tabulate<Key>(
      parents_label, length(members), KOKKOS_LAMBDA(Index i) { return members(i).node; });
}

// For each of the new cells, the old ones that overlap it. Those are sorted.
Ragged<Parent> overlaps(const Array<Member>& old, const Array<Member>& asked) {
  // Most cells follow the one before, whose place then bounds the search.
  constexpr Index grain = on_host ? 256 : 1;
  constexpr Index reach = 3;
  const auto firsts = allocate<Index>(parents_label, asked.extent(0));
  for_each(
      parents_label, (length(asked) + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        Index place = 0;
        for (Index i = task * grain, end = min(length(asked), i + grain); i < end; ++i) {
          const Key node = asked(i).node;
          const auto is_before = [&](Index k) { return old(k).node < node; };
          if (place > 0 && !is_before(place - 1)) place = 0;
          const bool is_near = place + reach < length(old) && !is_before(place + reach);
          Index first = place =
              partition_point(place, is_near ? place + reach : length(old), is_before);
          while (first > 0 && node < end_of(old(first - 1).node)) --first;
          firsts(i) = first;
        }
      });
  return build_rows<Parent>(
      parents_label, length(asked), KOKKOS_LAMBDA(Index i, Emitter<Parent> & emit) {
        const Member cell = asked(i);
        const Key end = end_of(cell.node);
        for (Index k = firsts(i); k < length(old) && old(k).node < end; ++k) {
          const bool is_kept = old(k).node.depth == cell.node.depth && old(k).family == cell.family;
          if (!is_kept || old(k).place == cell.place) emit({old(k).address, is_kept});
        }
      });
}

// A merged cell may reach over the stretches of several ranks, and asks each.
Ragged<Parent> ask_homes(const Communicator& comm, const Array<Member>& old,
                         const Array<Member>& cells) {
  const Array<Key> old_nodes = nodes_of(old);
  const KeyDirectory directory = KeyDirectory::of(comm, old_nodes);
  Array<Member> held = Post::to(comm, directory.homes(old_nodes)).send(old);
  held = gather(parents_label, held, sorted_order(parents_label, held));

  const Array<Key> starts = directory.starts();
  const Array<int> ranks = to_device(parents_label, directory.ranks_in_order());
  const Ragged<int> homes = build_rows<int>(
      parents_label, length(cells), KOKKOS_LAMBDA(Index cell, Emitter<int> & emit) {
        const Index last = KeyDirectory::stretch_of(starts, end_of(cells(cell).node));
        for (Index s = KeyDirectory::stretch_of(starts, cells(cell).node); s <= last; ++s) {
          emit(ranks(s));
        }
      });
  const Post post = Post::to(comm, homes.entries);
  const Array<Member> questions =
      gather(parents_label, cells,
             repeat(parents_label,
                    tabulate<Index>(
                        parents_label, length(cells), KOKKOS_LAMBDA(Index cell) { return cell; }),
                    slice(homes.offsets, 0, cells.extent(0)), length(homes.entries)));
  const Ragged<Parent> answers = post.routes.reversed().send(overlaps(held, post.send(questions)));
  const Array<Index> rows = invert(parents_label, post.order, length(post.order));
  return build_rows<Parent>(
      parents_label, length(cells), KOKKOS_LAMBDA(Index cell, Emitter<Parent> & emit) {
        for (Index q = homes.begin(cell); q < homes.end(cell); ++q) {
          for (Index i = answers.begin(rows(q)); i < answers.end(rows(q)); ++i) {
            emit(answers.entries(i));
          }
        }
      });
}

ParentMap number_parents(const Communicator& comm, const Ragged<Parent>& rows, Index owned) {
  const int rank = comm.rank();
  const Array<Parent> found = rows.entries;
  // The children of one parent stand together, and fetch it once.
  const auto is_fetched = KOKKOS_LAMBDA(Index i) {
    const Address address = found(i).address;
    const Address before = i > 0 ? found(i - 1).address : Address{none, none};
    return address.rank != rank && (address.rank != before.rank || address.index != before.index);
  };
  const auto scanned = offsets_of(parents_label, length(found), is_fetched);
  const Array<Index> fetched = scanned.first;
  const auto owners = allocate<Address>(parents_label, scanned.second);
  const auto parents = tabulate<Index>(
      parents_label, length(found), KOKKOS_LAMBDA(Index i) {
        if (fetched(i + 1) > fetched(i)) owners(fetched(i)) = found(i).address;
        return found(i).address.rank == rank ? found(i).address.index : owned + fetched(i + 1) - 1;
      });
  const auto is_unchanged = tabulate<std::uint8_t>(
      parents_label, length(rows.offsets) - 1,
      KOKKOS_LAMBDA(Index cell) { return found(rows.begin(cell)).is_same; });
  return {rows.offsets, parents, is_unchanged, owned, Halo::from_owners(comm, owners, owned)};
}

}  // namespace
}  // namespace detail

template <int D>
ParentMap parent_map(const Forest<D>& earlier, const Forest<D>& later) {
  using namespace detail;
  const Communicator& comm = later.comm();
  if (earlier.metadata() != later.metadata() || earlier.comm().handle() != comm.handle()) {
    throw Error(
        "the two forests are not related; make one from the other by refine, coarsen and migrate");
  }
  const Array<Member> old = members_of(earlier);
  const Array<Member> cells = members_of(later);
  return number_parents(comm, comm.size() == 1 ? overlaps(old, cells) : ask_homes(comm, old, cells),
                        earlier.owned_cells());
}

template <int D>
Array<Corners<D>> straight_corners(const Forest<D>& forest) {
  const detail::Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  return tabulate<Corners<D>>(
      "coppice::mesh::straight_corners", forest.owned_cells(), KOKKOS_LAMBDA(Index cell) {
        Corners<D> x;
        for (int k = 0; k <= D; ++k)
          x[k] = trees.vertices(trees.corners(cell_to_leaf(cell))[k]).point;
        return x;
      });
}

template ParentMap parent_map(const Forest<2>&, const Forest<2>&);
template ParentMap parent_map(const Forest<3>&, const Forest<3>&);
template Array<Corners<2>> straight_corners(const Forest<2>&);
template Array<Corners<3>> straight_corners(const Forest<3>&);

}  // namespace coppice
