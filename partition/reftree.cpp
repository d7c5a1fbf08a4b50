#include <coppice/partition/reftree.hpp>

#include <coppice/kernels/sort.hpp>
#include <coppice/mesh/detail/key_directory.hpp>
#include <coppice/partition/detail/weights.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

// A run is a stretch of owned leaves with no other leaf between them. What lies between two runs
// was pruned from this rank's trees, or is a ghost, and only other ranks know its weight.
struct Runs {
  Array<Index> first_cells;
  Array<Key> keys;
  Array<GlobalIndex> sums;  // Of the owned cells before each run, and of all.
};

template <int D>
Runs find_runs(const Forest<D>& forest, const WeightSums& sums) {
  const char* label = "coppice::partition::find_runs";
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().cell_to_leaf;
  const Index cells = forest.owned_cells();
  // Leaves ascend, so the ends of a stretch of cells show whether a run starts in it.
  const Array<Index> first = select_by_words(
      label, cells, KOKKOS_LAMBDA(Index begin, int count)->std::uint64_t {
        if (begin > 0 && leaves(begin + count - 1) == leaves(begin - 1) + count) return 0;
        return word_of(begin, count, [&](Index cell) {
          return cell == 0 || leaves(cell) != leaves(cell - 1) + 1;
        });
      });
  const Index count = length(first);
  return {
      first,
      tabulate<Key>(
          label, count, KOKKOS_LAMBDA(Index run) { return trees.key_of_leaf(leaves(first(run))); }),
      tabulate<GlobalIndex>(
          label, count + 1,
          KOKKOS_LAMBDA(Index run) { return sums.before(run < count ? first(run) : cells); })};
}

// The weight of the whole forest before each run, and its total weight. Runs go to the homes of
// their keys, which order and sum them, so no rank sees more than its share.
std::pair<Array<GlobalIndex>, GlobalIndex> weights_before(const Communicator& comm,
                                                          const KeyDirectory& directory,
                                                          const Runs& runs) {
  const char* label = "coppice::partition::sum_runs";
  const Post post = Post::to(comm, directory.homes(runs.keys));
  const Array<Index> order = sorted_order(label, post.send(runs.keys));
  const Array<GlobalIndex> weights = post.send(tabulate<GlobalIndex>(
      label, length(runs.keys),
      KOKKOS_LAMBDA(Index run) { return runs.sums(run + 1) - runs.sums(run); }));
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
  const Array<GlobalIndex> sums = scanned.first;
  for_each(
      label, length(order), KOKKOS_LAMBDA(Index i) { weights(order(i)) = start + sums(i); });
  return {post.reply(weights), total};
}

// Each cell goes to the part that holds the middle of its weight.
Array<int> cut(const WeightSums& sums, const Runs& runs, const Array<GlobalIndex>& before,
               GlobalIndex total, int parts) {
  const Index cells = length(sums.weights);
  auto result = allocate<int>("coppice::partition::parts", cells);
  const GlobalIndex share = total / parts;
  const GlobalIndex rest = total % parts;
  // Runs and parts both ascend, so a thread searches only when it leaves one.
  for_each(
      "coppice::partition::cut", length(sums.before_block) - 1, KOKKOS_LAMBDA(Index block) {
        const auto start_of = [&](int part) { return share * part + rest * part / parts; };
        Index run_end = 0;
        GlobalIndex shift = 0;
        GlobalIndex part_end = 0;
        int part = 0;
        GlobalIndex sum = sums.before_block(block);
        const Index end = min(cells, (block + 1) * WeightSums::block);
        for (Index cell = block * WeightSums::block; cell < end; sum += sums.of(cell++)) {
          if (cell >= run_end) {
            const Index next = partition_point(1, length(runs.first_cells), [&](Index run) {
              return runs.first_cells(run) <= cell;
            });
            run_end = next < length(runs.first_cells) ? runs.first_cells(next) : cells;
            shift = before(next - 1) - runs.sums(next - 1);
          }
          const GlobalIndex middle = shift + sum + sums.of(cell) / 2;
          if (middle >= part_end) {
            part = partition_point(1, parts, [&](int p) { return start_of(p) <= middle; }) - 1;
            part_end = start_of(part + 1);
          }
          if (end <= run_end && shift + sums.before_block(block + 1) < part_end) {
            for (; cell < end; ++cell) result(cell) = part;
            return;
          }
          result(cell) = part;
        }
      });
  return result;
}

}  // namespace
}  // namespace detail

template <int D>
Array<int> reftree(const Forest<D>& forest, const Array<double>& weights, int parts) {
  const Communicator& comm = forest.comm();
  comm.together([&] {
    if (parts < 1) throw Error(fmt::format("cannot make {} parts; ask for at least one", parts));
    detail::check_length("weights", length(weights), forest.owned_cells(), "owned cells");
  });
  const auto sums = detail::sum_weights(comm, weights, forest.global_cells());
  const detail::Runs runs = detail::find_runs(forest, sums);
  const auto [before, total] = detail::weights_before(comm, detail::KeyDirectory::of(forest), runs);
  return detail::cut(sums, runs, before, total, parts);
}

template Array<int> reftree(const Forest<2>&, const Array<double>&, int);
template Array<int> reftree(const Forest<3>&, const Array<double>&, int);

}  // namespace coppice
