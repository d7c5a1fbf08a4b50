#include <coppice/partition/core/depth_first.hpp>

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/forest/key_directory.hpp>

namespace coppice::detail {
namespace {

constexpr const char* runs_label = "coppice::partition::sum_runs";

// Leaves ascend, so the ends of a stretch of cells show whether a run starts in it.
template <int D>
Array<Index> first_cells_of(const Forest<D>& forest, const RootOrder& order) {
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().owned_leaves();
  const auto is_one_run = KOKKOS_LAMBDA(Index first, Index last) {
    if (!trees.are_consecutive(leaves(first), leaves(last), last - first)) return false;
    if (order.groups == 0) return true;
    const Index a = trees.origins(leaves(first)).root;
    const Index b = trees.origins(leaves(last)).root;
    return order.places(a).group == order.places(b).group &&
           order.places(b).place - order.places(a).place == b - a;
  };
  return select_by_words(
      "coppice::partition::find_runs", length(leaves),
      KOKKOS_LAMBDA(Index begin, int count)->std::uint64_t {
        if (begin > 0 && is_one_run(begin - 1, begin + count - 1)) return 0;
        return word_of(begin, count,
                       [&](Index cell) { return cell == 0 || !is_one_run(cell - 1, cell); });
      });
}

// The weight of all ranks' runs before each of these, and the total. Runs go to the homes of their
// keys, which order and sum them, so no rank sees more than its share.
std::pair<Array<GlobalIndex>, GlobalIndex> weights_before(const Communicator& comm,
                                                          const KeyDirectory& directory,
                                                          const Array<Key>& keys,
                                                          const Array<GlobalIndex>& own_weights) {
  const Post post = Post::to(comm, directory.homes(keys));
  const Array<Index> order = sorted_order(runs_label, post.send(keys));
  const Array<GlobalIndex> weights = post.send(own_weights);
  const auto scanned = offsets_of<GlobalIndex>(
      runs_label, length(order), KOKKOS_LAMBDA(Index i) { return weights(order(i)); });

  const std::vector<GlobalIndex> totals =
      comm.all_gather(std::vector{scanned.second}, std::vector<int>(comm.size(), 1));
  GlobalIndex total = 0;
  GlobalIndex start = 0;
  for (const int rank : directory.ranks_in_order()) {
    if (rank == comm.rank()) start = total;
    total += totals[rank];
  }
  const Array<GlobalIndex> at_home = scanned.first;
  for_each(
      runs_label, length(order),
      KOKKOS_LAMBDA(Index i) { weights(order(i)) = start + at_home(i); });
  return {post.reply(weights), total};
}

// `sums` has this rank's weight before each run, and all of it.
template <int D>
Runs placed(const Forest<D>& forest, const RootOrder& order, const Array<Index>& first,
            const Array<GlobalIndex>& sums) {
  const Communicator& comm = forest.comm();
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().cell_to_leaf;
  const Index count = length(first);
  const auto place_of = KOKKOS_LAMBDA(Index run) {
    return order.places(trees.origins(leaves(first(run))).root);
  };
  Runs runs{first, allocate<GlobalIndex>(runs_label, count), 0};
  if (order.groups > 0) {
    const auto groups = tabulate<Index>(
        runs_label, count, KOKKOS_LAMBDA(Index run) { return place_of(run).group; });
    runs.ascending = positions_by_key(runs_label, groups, order.groups).entries;
  }
  const auto weights = allocate<GlobalIndex>(runs_label, count);
  const auto keys = tabulate<Key>(
      runs_label, count, KOKKOS_LAMBDA(Index i) {
        const Index run = runs.in_order(i);
        weights(i) = sums(run + 1) - sums(run);
        Key key = trees.key_of_leaf(leaves(first(run)));
        if (order.groups > 0) key.root = place_of(run).place;
        return key;
      });
  Array<GlobalIndex> before;
  std::tie(before, runs.total) = weights_before(
      comm, order.groups > 0 ? KeyDirectory::of(comm, keys) : KeyDirectory::of(forest), keys,
      weights);
  for_each(
      runs_label, count, KOKKOS_LAMBDA(Index i) {
        runs.shifts(runs.in_order(i)) = before(i) - sums(runs.in_order(i));
      });
  return runs;
}

}  // namespace

template <int D>
Runs runs_of(const Forest<D>& forest, const WeightSums& sums, const RootOrder& order) {
  const Array<Index> first = first_cells_of(forest, order);
  const Index count = length(first);
  const auto before = allocate<GlobalIndex>(runs_label, count + 1);
  constexpr Index grain = on_host ? 64 : 1;  // Runs may be much shorter than the sums' blocks.
  for_each(
      runs_label, count / grain + 1, KOKKOS_LAMBDA(Index task) {
        Index cell = none;
        GlobalIndex sum = 0;
        for (Index run = task * grain; run < min(count + 1, (task + 1) * grain); ++run) {
          const Index next = run < count ? first(run) : length(sums.weights);
          if (cell < next - next % WeightSums::block) {
            cell = next - next % WeightSums::block;
            sum = sums.before(cell);
          }
          for (; cell < next; ++cell) sum += sums.of(cell);
          before(run) = sum;
        }
      });
  return placed(forest, order, first, before);
}

template <int D>
Positions positions_of(const Forest<D>& forest) {
  const Index cells = forest.owned_cells();
  const Array<Index> first = first_cells_of(forest, {});
  return {placed(forest, {}, first,
                 tabulate<GlobalIndex>(
                     runs_label, length(first) + 1, KOKKOS_LAMBDA(Index run) {
                       return run < length(first) ? first(run) : cells;
                     }))};
}

template <int D>
LevelWeights LevelWeights::of(const Forest<D>& forest, const WeightSums& weights,
                              const Array<int>& groups, Index count, const Marks& marks) {
  const char* label = "coppice::partition::level_weights";
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().owned_leaves();
  // The red cells that replace green ones are as deep as those.
  const auto added_depth = KOKKOS_LAMBDA(Index cell) {
    const int mark = length(marks) > 0 ? marks(cell) : 0;
    if (trees.rule != Refinement::red_green || mark == 0) return mark;
    return (mark + D - 1) / D * D - (trees.is_green(trees.origins(leaves(cell))) ? D : 0);
  };
  const int deepest = forest.comm().max(maximum<int>(
      label, length(leaves),
      KOKKOS_LAMBDA(Index cell) { return trees.origins(leaves(cell)).depth + added_depth(cell); }));
  const int levels = (deepest + D - 1) / D + 1;
  const auto sums = filled<GlobalIndex>(label, count * levels, 0);
  for_each(
      label, length(leaves), KOKKOS_LAMBDA(Index cell) {
        const int depth = trees.origins(leaves(cell)).depth;
        const int last = depth + added_depth(cell);
        for (int level = Levels::of(trees, leaves(cell)).first; level <= (last + D - 1) / D;
             ++level) {
          const int halvings = last - max(depth, min(level * D, last));
          add_to(sums(groups(cell) * levels + level), weights.of(cell) >> min(halvings, 62));
        }
      });
  return {levels, over_ranks(forest.comm(), sums, MPI_SUM)};
}

template Runs runs_of(const Forest<2>&, const WeightSums&, const RootOrder&);
template Runs runs_of(const Forest<3>&, const WeightSums&, const RootOrder&);
template Positions positions_of(const Forest<2>&);
template Positions positions_of(const Forest<3>&);
template LevelWeights LevelWeights::of(const Forest<2>&, const WeightSums&, const Array<int>&,
                                       Index, const Marks&);
template LevelWeights LevelWeights::of(const Forest<3>&, const WeightSums&, const Array<int>&,
                                       Index, const Marks&);

}  // namespace coppice::detail
