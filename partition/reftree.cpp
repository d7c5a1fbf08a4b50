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
  Array<GlobalIndex> weights;
};

template <int D>
Runs find_runs(const Forest<D>& forest, const Array<GlobalIndex>& sums) {
  const char* label = "coppice::partition::find_runs";
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().cell_to_leaf;
  const Index cells = forest.owned_cells();
  const Array<Index> first = select(
      label, cells,
      KOKKOS_LAMBDA(Index cell) { return cell == 0 || leaves(cell) != leaves(cell - 1) + 1; });
  const Index count = length(first);
  return {first,
          tabulate<Key>(
              label, count,
              KOKKOS_LAMBDA(Index run) {
                return trees.key_of(trees.leaf_to_node(leaves(first(run))));
              }),
          tabulate<GlobalIndex>(
              label, count, KOKKOS_LAMBDA(Index run) {
                return sums(run + 1 < count ? first(run + 1) : cells) - sums(first(run));
              })};
}

// The weight of the whole forest before each run, and its total weight. Runs go to the homes of
// their keys, which order and sum them, so no rank sees more than its share.
std::pair<Array<GlobalIndex>, GlobalIndex> weights_before(const Communicator& comm,
                                                          const KeyDirectory& directory,
                                                          const Runs& runs) {
  const char* label = "coppice::partition::sum_runs";
  const Post post = Post::to(comm, directory.homes(runs.keys));
  const Array<Index> order = sorted_order(label, post.send(runs.keys));
  const Array<GlobalIndex> weights = post.send(runs.weights);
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
Array<int> cut(const Array<GlobalIndex>& sums, const Array<Index>& first_cells,
               const Array<GlobalIndex>& before, GlobalIndex total, int parts) {
  const Index cells = length(sums) - 1;
  auto result = allocate<int>("coppice::partition::parts", cells);
  const GlobalIndex share = total / parts;
  const GlobalIndex rest = total % parts;
  // Runs and parts both ascend, so a thread searches only when it leaves one.
  constexpr Index grain = on_host ? 256 : 1;
  for_each(
      "coppice::partition::cut", (cells + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        const auto start_of = [&](int part) { return share * part + rest * part / parts; };
        Index run_end = 0;
        GlobalIndex shift = 0;
        GlobalIndex part_end = 0;
        int part = 0;
        for (Index cell = task * grain; cell < min(cells, (task + 1) * grain); ++cell) {
          if (cell >= run_end) {
            const Index next = partition_point(1, length(first_cells),
                                               [&](Index run) { return first_cells(run) <= cell; });
            run_end = next < length(first_cells) ? first_cells(next) : cells;
            shift = before(next - 1) - sums(first_cells(next - 1));
          }
          const GlobalIndex middle = shift + sums(cell) + (sums(cell + 1) - sums(cell)) / 2;
          if (middle >= part_end) {
            part = partition_point(1, parts, [&](int p) { return start_of(p) <= middle; }) - 1;
            part_end = start_of(part + 1);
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
  const auto sums = detail::local_prefix_sums(comm, weights, forest.global_cells());
  const detail::Runs runs = detail::find_runs(forest, sums);
  const auto [before, total] = detail::weights_before(comm, detail::KeyDirectory::of(forest), runs);
  return detail::cut(sums, runs.first_cells, before, total, parts);
}

template Array<int> reftree(const Forest<2>&, const Array<double>&, int);
template Array<int> reftree(const Forest<3>&, const Array<double>&, int);

}  // namespace coppice
