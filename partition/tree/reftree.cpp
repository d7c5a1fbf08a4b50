#include <coppice/partition/tree/reftree.hpp>

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/graph/root_order.hpp>

namespace coppice {
namespace detail {
namespace {

// Each cell goes to the part that holds the middle of its weight. `starts` has the weight before
// each part, and the total.
Array<int> cut(const WeightSums& sums, const Runs& runs, const Array<GlobalIndex>& starts) {
  const Index cells = length(sums.weights);
  const int parts = length(starts) - 1;
  auto result = allocate<int>("coppice::partition::parts", cells);
  // A thread searches only when it leaves a part.
  for_each(
      "coppice::partition::cut", length(sums.before_block) - 1, KOKKOS_LAMBDA(Index block) {
        Index run = runs.run_of(block * WeightSums::block) - 1;
        Index run_end = 0;
        GlobalIndex shift = 0;
        GlobalIndex part_start = 0;
        GlobalIndex part_end = 0;
        int part = 0;
        GlobalIndex sum = sums.before_block(block);
        const Index end = min(cells, (block + 1) * WeightSums::block);
        for (Index cell = block * WeightSums::block; cell < end; sum += sums.of(cell++)) {
          if (cell >= run_end) {
            run_end = runs.end_of(++run, cells);
            shift = runs.shifts(run);
          }
          const GlobalIndex middle = shift + sum + sums.of(cell) / 2;
          if (middle < part_start || middle >= part_end) {
            part = partition_point(1, parts, [&](int p) { return starts(p) <= middle; }) - 1;
            part_start = starts(part);
            part_end = starts(part + 1);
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

// The path of Mitchell's Figure 3 turns at each node by whether the subtrees wholly on its left
// outweigh those wholly on its right. That is the same as a comparison of a prefix sum with half
// the total, if each node gives half of its personal weight to its first leaf and half to its last.
template <int D>
Array<double> with_interior_weights(const Forest<D>& forest, const Array<double>& weights,
                                    double interior_weight) {
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().owned_leaves();
  const double half = interior_weight / 2;
  const int unit = trees.rule == Refinement::red_green ? D : 1;
  return tabulate<double>(
      "coppice::partition::interior_weights", length(leaves), KOKKOS_LAMBDA(Index cell) {
        int nodes = 0;
        for (int side = 0; side < 2; ++side) {
          nodes +=
              (trees.origins(leaves(cell)).depth - depth_led_by(trees, leaves(cell), side)) / unit;
        }
        return weights(cell) + half * nodes;
      });
}

template Array<double> with_interior_weights(const Forest<2>&, const Array<double>&, double);
template Array<double> with_interior_weights(const Forest<3>&, const Array<double>&, double);

namespace {

// Where the path towards each target ends: the nearer end of the leaf that holds it.
std::vector<GlobalIndex> ends_of_paths(const Communicator& comm, const WeightSums& sums,
                                       const Runs& runs, const std::vector<GlobalIndex>& wanted) {
  const char* label = "coppice::partition::bisection_paths";
  const Array<GlobalIndex> targets = to_device(label, wanted);
  const auto found = tabulate<GlobalIndex>(
      label, length(targets), KOKKOS_LAMBDA(Index i)->GlobalIndex {
        const GlobalIndex target = targets(i);
        if (target == runs.total) return target;
        const auto before = [&](Index run, Index cell) {
          return runs.shifts(run) + sums.before(cell);
        };
        const Index passed = partition_point(0, length(runs.first_cells), [&](Index k) {
          return before(runs.in_order(k), runs.first_cells(runs.in_order(k))) <= target;
        });
        if (passed == 0) return 0;
        const Index run = runs.in_order(passed - 1);
        const Index cell =
            partition_point(runs.first_cells(run), runs.end_of(run, length(sums.weights)),
                            [&](Index c) { return before(run, c) <= target; }) -
            1;
        const GlobalIndex start = before(run, cell);
        if (start + sums.of(cell) <= target) return 0;
        return start + (start + sums.of(cell) / 2 < target ? sums.of(cell) : 0);
      });
  return over_ranks(comm, found, MPI_MAX);
}

}  // namespace

template <int D>
Partition cut_depth_first(Task<D>& task) {
  const Runs runs = runs_of(task.forest, task.weights, root_order(task));
  const int parts = task.parts;
  const auto starts = tabulate<GlobalIndex>(
      "coppice::partition::starts", parts + 1,
      KOKKOS_LAMBDA(int part) { return even_start(runs.total, part, parts); });
  return {cut(task.weights, runs, starts)};
}

template <int D>
Partition bisect_trees(Task<D>& task) {
  if (const double interior = task.options.interior_weight; interior > 0) {  // For smoothing too.
    task.weights =
        sum_weights(task.comm(), with_interior_weights(task.forest, task.weights.weights, interior),
                    task.forest.global_cells());
  }
  const WeightSums& sums = task.weights;
  const Runs runs = runs_of(task.forest, sums, root_order(task));
  std::vector<GlobalIndex> starts(task.parts + 1);
  starts.back() = runs.total;
  using Span = std::pair<int, int>;
  for (std::vector<Span> sets(task.parts > 1 ? 1 : 0, {0, task.parts}); !sets.empty();) {
    std::vector<GlobalIndex> targets;
    targets.reserve(sets.size());
    for (const auto& [first, end] : sets) {
      targets.push_back(starts[first] +
                        even_start(starts[end] - starts[first], (end - first) / 2, end - first));
    }
    const std::vector<GlobalIndex> reached = ends_of_paths(task.comm(), sums, runs, targets);
    std::vector<Span> halves;
    for (std::size_t k = 0; k < sets.size(); ++k) {
      const auto [first, end] = sets[k];
      const int middle = (first + end) / 2;
      starts[middle] = reached[k];
      if (middle - first > 1) halves.emplace_back(first, middle);
      if (end - middle > 1) halves.emplace_back(middle, end);
    }
    sets = halves;
  }
  return {cut(sums, runs, to_device("coppice::partition::starts", starts))};
}

template Partition cut_depth_first(Task<2>&);
template Partition cut_depth_first(Task<3>&);
template Partition bisect_trees(Task<2>&);
template Partition bisect_trees(Task<3>&);

}  // namespace detail

template <int D>
Array<int> reftree(const Forest<D>& forest, const Array<double>& weights, int parts) {
  detail::Task<D> task(forest, weights, parts);
  task.options.root_order = RootOrdering::hilbert;
  return cut_depth_first(task).parts;
}

template Array<int> reftree(const Forest<2>&, const Array<double>&, int);
template Array<int> reftree(const Forest<3>&, const Array<double>&, int);

}  // namespace coppice
