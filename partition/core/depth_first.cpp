#include <coppice/partition/core/depth_first.hpp>

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/mesh/forest/key_directory.hpp>

namespace coppice::detail {
namespace {

// Leaves ascend, so the ends of a stretch of cells show whether a run starts in it.
template <int D>
Array<Index> first_cells_of(const Trees<D>& trees, const Array<Index>& leaves) {
  return select_by_words(
      "coppice::partition::find_runs", length(leaves),
      KOKKOS_LAMBDA(Index begin, int count)->std::uint64_t {
        const Index end = begin + count;
        if (begin > 0 && trees.are_consecutive(leaves(begin - 1), leaves(end - 1), count)) return 0;
        return word_of(begin, count, [&](Index cell) {
          return cell == 0 || !trees.are_consecutive(leaves(cell - 1), leaves(cell), 1);
        });
      });
}

// `sums` has this rank's weight before each run, and all of it. Runs go to the homes of their keys,
// which order and sum them, so no rank sees more than its share.
template <int D>
Runs placed(const Forest<D>& forest, const Array<Index>& first, const Array<GlobalIndex>& sums) {
  const char* label = "coppice::partition::sum_runs";
  const Communicator& comm = forest.comm();
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().cell_to_leaf;
  const auto keys = tabulate<Key>(
      label, length(first),
      KOKKOS_LAMBDA(Index run) { return trees.key_of_leaf(leaves(first(run))); });
  const KeyDirectory directory = KeyDirectory::of(forest);
  const Post post = Post::to(comm, directory.homes(keys));
  const Array<Index> order = sorted_order(label, post.send(keys));
  const Array<GlobalIndex> weights = post.send(tabulate<GlobalIndex>(
      label, length(keys), KOKKOS_LAMBDA(Index run) { return sums(run + 1) - sums(run); }));
  const auto scanned = offsets_of<GlobalIndex>(
      label, length(order), KOKKOS_LAMBDA(Index i) { return weights(order(i)); });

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
      label, length(order), KOKKOS_LAMBDA(Index i) { weights(order(i)) = start + at_home(i); });
  const Array<GlobalIndex> before = post.reply(weights);
  return {first,
          tabulate<GlobalIndex>(
              label, length(first), KOKKOS_LAMBDA(Index run) { return before(run) - sums(run); }),
          total};
}

// before(cell) is this rank's weight before a cell, or before the number of cells.
template <int D, class Before>
Runs weighed_runs(const Forest<D>& forest, const Before& before) {
  const Index cells = forest.owned_cells();
  const Array<Index> first = first_cells_of(forest.trees(), forest.ownership().owned_leaves());
  return placed(forest, first,
                tabulate<GlobalIndex>(
                    "coppice::partition::find_runs", length(first) + 1, KOKKOS_LAMBDA(Index run) {
                      return before(run < length(first) ? first(run) : cells);
                    }));
}

}  // namespace

template <int D>
Runs runs_of(const Forest<D>& forest, const WeightSums& sums) {
  return weighed_runs(
      forest, KOKKOS_LAMBDA(Index cell) { return sums.before(cell); });
}

template <int D>
Positions positions_of(const Forest<D>& forest) {
  return {weighed_runs(
      forest, KOKKOS_LAMBDA(Index cell) { return GlobalIndex{cell}; })};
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

template Runs runs_of(const Forest<2>&, const WeightSums&);
template Runs runs_of(const Forest<3>&, const WeightSums&);
template Positions positions_of(const Forest<2>&);
template Positions positions_of(const Forest<3>&);
template LevelWeights LevelWeights::of(const Forest<2>&, const WeightSums&, const Array<int>&,
                                       Index, const Marks&);
template LevelWeights LevelWeights::of(const Forest<3>&, const WeightSums&, const Array<int>&,
                                       Index, const Marks&);

}  // namespace coppice::detail
