#include <coppice/mesh/adapt/regrow.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/mesh/forest/key_search.hpp>
#include <coppice/mesh/forest/limits.hpp>
#include <coppice/mesh/forest/prune.hpp>
#include <coppice/mesh/forest/root_exchange.hpp>

#include <optional>

namespace coppice::detail {
namespace {

constexpr const char* regrow_label = "coppice::mesh::regrow";

template <class IsWrong>
void refuse_any(Index count, const IsWrong& is_wrong) {
  if (find_first(regrow_label, count, is_wrong) != none) refuse_keys();
}

template <int D>
void check_ranges(const Trees<D>& trees, Index roots, const LeafKeys& given) {
  refuse_any(
      length(given.keys), KOKKOS_LAMBDA(Index i) {
        const Key key = given.keys(i);
        if (key.root < 0 || key.root >= roots || key.depth > max_depth) return true;
        if (trees.rule != Refinement::red_green) return false;
        const int state = given.states(i);
        if (key.depth % D != 0 || state >= length(trees.templates.list) - 1) return true;
        return state != 0 &&
               (key.depth == 0 || key.steps(key.depth - D, D) >= trees.templates.list(state).count);
      });
}

template <int D>
void check_leaves(const Trees<D>& trees, const Array<Index>& leaves, const LeafKeys& wanted) {
  if (length(leaves) != length(wanted.keys)) refuse_keys();
  refuse_any(
      length(leaves), KOKKOS_LAMBDA(Index i) {
        if (leaves(i) < 0 || leaves(i) >= trees.leaf_count()) return true;
        const Key key = trees.key_of_leaf(leaves(i));
        return key < wanted.keys(i) || wanted.keys(i) < key ||
               (length(wanted.states) > 0 &&
                wanted.states(i) != trees.origins(leaves(i)).rule_state);
      });
}

// The first leaf of each rank that has any. Trees that have those have no leaf of two owners.
struct Starts {
  LeafKeys first;
  Array<int> ranks;

  static Starts of(const Communicator& comm, const LeafKeys& owned) {
    const auto from_all = [&](const auto& values) {
      const auto one = slice(values, 0, min(length(values), 1));
      return to_device(regrow_label, comm.all_gather(to_host(one)));
    };
    return {{from_all(owned.keys), from_all(owned.states)},
            from_all(filled(regrow_label, min(length(owned.keys), 1), comm.rank()))};
  }
};

void check_order(const Array<Key>& starts) {
  refuse_any(
      length(starts), KOKKOS_LAMBDA(Index i) {
        return i == 0 ? starts(0).root != 0 : !(starts(i - 1) < starts(i));
      });
}

// The roots from a rank's start to the next one's, and those that touch them.
template <int D>
Roots<D> roots_around(const Forest<D>& planted, const Starts& starts) {
  if (planted.holds_all_roots()) return {planted.trees(), planted.root_data()};
  const Trees<D> trees = planted.trees();
  const Array<Key> keys = starts.first.keys;
  const Array<int> ranks = starts.ranks;
  const auto future = tabulate<int>(
      regrow_label, trees.leaf_count(), KOKKOS_LAMBDA(Index root) {
        const Index number = trees.roots(root).number;
        return ranks(
            partition_point(1, length(keys), [&](Index s) { return keys(s).root <= number; }) - 1);
      });
  const Array<Index> owned = planted.ownership().owned_leaves();
  const Recipients inner = touching_ranks(trees, future, foreign_leaves(future, none), owned);

  // The root of a start may serve several ranks. Its owner has all that touch it.
  const Array<int> owners = planted.ownership().leaf_owner;
  const int rank = planted.comm().rank();
  const Array<Index> own_starts = select(
      regrow_label, length(keys), KOKKOS_LAMBDA(Index s) {
        const Index root = trees.root_numbered(keys(s).root);
        return root != none && owners(root) == rank;
      });
  const auto start_corners = tabulate<Simplex<D>>(
      regrow_label, length(own_starts), KOKKOS_LAMBDA(Index i) {
        return trees.corners(trees.root_numbered(keys(own_starts(i)).root));
      });
  const Ragged<Address> at_starts = build_rows<Address>(
      regrow_label, trees.leaf_count(), KOKKOS_LAMBDA(Index root, Emitter<Address> & emit) {
        for (Index i = 0; i < length(own_starts); ++i) {
          bool touches = false;
          for (int k = 0; k <= D; ++k)
            touches = touches || has_vertex<D>(start_corners(i), trees.corners(root)[k]);
          for (Index s = max(own_starts(i) - 1, 0); touches && s <= own_starts(i); ++s)
            emit({ranks(s), root});
        }
      });
  const auto pairs = tabulate<Address>(
      regrow_label, length(inner.ranks), KOKKOS_LAMBDA(Index i) {
        return Address{inner.ranks(i), owned(inner.positions(i))};
      });
  return send_roots(planted, Recipients::of(joined(regrow_label, pairs, at_starts.entries)));
}

// Those whose roots the trees have.
template <int D>
LeafKeys held_by(const Trees<D>& trees, const LeafKeys& leaves) {
  const Array<Index> held = select(
      regrow_label, length(leaves.keys),
      KOKKOS_LAMBDA(Index i) { return trees.root_numbered(leaves.keys(i).root) != none; });
  return {gather(regrow_label, leaves.keys, held),
          length(leaves.states) > 0 ? gather(regrow_label, leaves.states, held) : leaves.states};
}

template <int D>
Array<int> owners_by_starts(const Trees<D>& trees, const Starts& starts) {
  const Array<Key> keys = starts.first.keys;
  const Array<int> ranks = starts.ranks;
  const auto first = tabulate<Index>(
      regrow_label, length(keys), KOKKOS_LAMBDA(Index s) {
        return partition_point(0, trees.leaf_count(),
                               [&](Index leaf) { return trees.key_of_leaf(leaf) < keys(s); });
      });
  if (read(first, 0) != 0) refuse_keys();
  return tabulate<int>(
      regrow_label, trees.leaf_count(), KOKKOS_LAMBDA(Index leaf) {
        return ranks(partition_point(1, length(first), [&](Index s) { return first(s) <= leaf; }) -
                     1);
      });
}

template <int D>
struct Grove {
  Trees<D> trees;
  Array<int> leaf_owner;
  Array<Index> owned_leaves;
};

// Adds the starts and some more leaves, and checks that this rank's stretch is then its own leaves.
template <int D>
Grove<D> add_leaves(const Trees<D>& old, const Starts& starts, const LeafKeys& more,
                    const LeafKeys& owned, int rank, GlobalIndex cells) {
  const LeafKeys first = held_by(old, starts.first);
  const LeafKeys wanted{joined(regrow_label, first.keys, more.keys),
                        joined(regrow_label, first.states, more.states)};
  const Array<Index> reached = leaves_around(old, wanted.keys);
  refuse_any(
      length(reached), KOKKOS_LAMBDA(Index i) { return reached(i) == none; });
  const Grafted<D> grafted = graft(old, wanted, reached, 16 * cells);
  const Trees<D> trees = grafted.grown.trees;
  check_leaves(trees, grafted.leaves, wanted);
  const Array<int> owners = owners_by_starts(trees, starts);
  const Array<Index> mine = select(
      regrow_label, length(owners), KOKKOS_LAMBDA(Index leaf) { return owners(leaf) == rank; });
  check_leaves(trees, mine, owned);
  return {trees, owners, mine};
}

}  // namespace

template <int D>
Forest<D> regrow(const Forest<D>& planted, const LeafKeys& owned) {
  const Communicator& comm = planted.comm();
  const int rank = comm.rank();
  const auto cells = comm.sum<GlobalIndex>(length(owned.keys));
  comm.together([&] {
    if (cells < planted.global_cells()) refuse_keys();
    check_ranges(planted.trees(), planted.metadata()->global_cells, owned);
  });
  const Starts starts = Starts::of(comm, owned);
  check_order(starts.first.keys);
  const Roots<D> roots = roots_around(planted, starts);
  Grove<D> grove;
  comm.together([&] { grove = add_leaves(roots.trees, starts, owned, owned, rank, cells); });

  // A foreign leaf here may be coarser than its owner's, but one of those has each of its corners.
  const Recipients recipients = touching_ranks(
      grove.trees, grove.leaf_owner, foreign_leaves(grove.leaf_owner, rank), grove.owned_leaves);
  const Routes routes = Routes::discover(comm, segments_of(recipients.ranks));
  LeafKeys ghosts{routes.send(gather(regrow_label, owned.keys, recipients.positions)), {}};
  if (planted.refinement() == Refinement::red_green) {
    ghosts.states = routes.send(gather(regrow_label, owned.states, recipients.positions));
  }
  comm.together([&] { grove = add_leaves(grove.trees, starts, ghosts, owned, rank, cells); });

  const Pruned<D> pruned = prune_to_cells(grove.trees, grove.leaf_owner, rank);
  return planted.with(
      roots.data, pruned.trees,
      gather("coppice::mesh::leaf_owner", grove.leaf_owner, pruned.leaf_to_old_leaf));
}

template Forest<2> regrow(const Forest<2>&, const LeafKeys&);
template Forest<3> regrow(const Forest<3>&, const LeafKeys&);

}  // namespace coppice::detail
