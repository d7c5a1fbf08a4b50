#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/multilevel/detail/clusters.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

// Bastian's M: a level uses no more parts than leaves each so many cells of mean weight.
constexpr double least_cells = 32;

// Algorithm 4.3 on one level.
template <int D>
struct LevelAssignment {
  using Iterator = std::vector<Index>::iterator;

  const Clusters<D>& clusters;
  int level;
  const std::vector<GlobalIndex>& loads;  // Of the parts on this level, so far.
  std::vector<int>& map;

  void sort_along_longest_side(Iterator begin, Iterator end) const {
    Box<D> box{clusters.centres[*begin], clusters.centres[*begin]};
    for (auto c = begin; c != end; ++c) widen<D>(box, clusters.centres[*c]);
    const int axis = box.longest_axis();
    std::sort(begin, end, [&](Index a, Index b) {
      return std::pair{clusters.centres[a][axis], a} < std::pair{clusters.centres[b][axis], b};
    });
  }

  void assign(Iterator begin, Iterator end, const int* parts, int count) const {
    if (count == 1 || begin == end) {
      for (auto c = begin; c != end; ++c) map[*c] = parts[0];
      return;
    }
    const int half = count / 2;
    GlobalIndex lower = 0;
    GlobalIndex total = 0;
    for (int k = 0; k < count; ++k) {
      total += loads[parts[k]];
      if (k + 1 == half) lower = total;
    }
    for (auto c = begin; c != end; ++c) total += clusters.weights(*c, level);
    const GlobalIndex target = even_start(total, half, count);
    sort_along_longest_side(begin, end);
    auto middle = begin;
    for (; middle != end && lower + clusters.weights(*middle, level) / 2 < target; ++middle) {
      lower += clusters.weights(*middle, level);
    }
    assign(begin, middle, parts, half);
    assign(middle, end, parts + half, count - half);
  }
};

// So many parts for a level, those that already have the most of it first.
std::vector<int> parts_in_use(const std::vector<GlobalIndex>& loads, int count) {
  std::vector<int> parts(loads.size());
  std::iota(parts.begin(), parts.end(), 0);
  std::stable_sort(parts.begin(), parts.end(), [&](int a, int b) { return loads[a] > loads[b]; });
  parts.resize(count);
  std::sort(parts.begin(), parts.end());
  return parts;
}

struct Assignment {
  std::vector<int> parts;  // Of the clusters.
  double imbalance;        // The worst of the large levels that use all parts.
};

// Algorithm 4.2.
template <int D>
Assignment assign_levels(const Task<D>& task, const Clusters<D>& clusters) {
  const int levels = clusters.weights.levels;
  std::vector<std::vector<Index>> by_top(levels);
  for (Index c = 0; c < clusters.count(); ++c) {
    int top = levels - 1;
    while (top > 0 && clusters.weights(c, top) == 0) --top;
    by_top[top].push_back(c);
  }
  const auto total = static_cast<double>(task.total_weight());
  const double least_load = least_cells * total / static_cast<double>(task.forest.global_cells());
  std::vector<std::vector<GlobalIndex>> loads(levels, std::vector<GlobalIndex>(task.parts));
  std::vector<int> map(clusters.count());
  double worst = 1;
  for (int level = levels; level-- > 0;) {
    std::vector<Index>& chosen = by_top[level];
    GlobalIndex load = std::accumulate(loads[level].begin(), loads[level].end(), GlobalIndex{0});
    for (const Index c : chosen) load += clusters.weights(c, level);
    const auto count = static_cast<int>(
        std::clamp(static_cast<double>(load) / least_load, 1.0, static_cast<double>(task.parts)));
    LevelAssignment<D>{clusters, level, loads[level], map}.assign(
        chosen.begin(), chosen.end(), parts_in_use(loads[level], count).data(), count);
    for (const Index c : chosen) {
      for (int k = 0; k <= level; ++k) loads[k][map[c]] += clusters.weights(c, k);
    }
    if (count < task.parts || static_cast<double>(load) < large_level_share * total) continue;
    const auto heaviest =
        static_cast<double>(*std::max_element(loads[level].begin(), loads[level].end()));
    worst = max(worst, heaviest * count / static_cast<double>(load));
  }
  return {map, worst};
}

}  // namespace

// A cluster that reaches a finer level is placed for the sake of that. Smaller ones leave the
// coarser levels more to choose from.
template <int D>
Partition balance_every_level(Task<D>& task) {
  for (GlobalIndex fineness = 1;; fineness *= 4) {
    const Clusters<D> clusters = Clusters<D>::of(task, fineness);
    const Assignment found = assign_levels(task, clusters);
    if (found.imbalance <= task.options.tolerance || clusters.are_finest)
      return clusters.distributed(found.parts);
  }
}

template Partition balance_every_level(Task<2>&);
template Partition balance_every_level(Task<3>&);

}  // namespace coppice::detail
