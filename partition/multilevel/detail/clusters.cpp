// Only evenly spaced leaves are gathered. A subtree counts as large if it holds two of them.
#include <coppice/partition/multilevel/detail/clusters.hpp>

#include <coppice/mesh/forest/root_exchange.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* clusters_label = "coppice::partition::clusters";

// Enough that a level with a twentieth of the cells has many clusters for each part.
constexpr GlobalIndex leaves_for_part = 2048;
constexpr GlobalIndex most_samples = 1 << 19;

template <int D>
struct Sample {
  Key key;
  Point<D> centroid;
};

template <int D>
KOKKOS_INLINE_FUNCTION Point<D> centroid_of(const Trees<D>& trees, const Simplex<D>& corners) {
  Corners<D> x;
  for (int k = 0; k <= D; ++k) x[k] = trees.vertices(corners[k]).point;
  return centroid<D>(x);
}

// The deepest level on which two leaves of one root have the same ancestor.
template <int D>
KOKKOS_INLINE_FUNCTION int shared_level(const Key& a, const Key& b) {
  int depth = 0;
  while (depth < min(a.depth, b.depth) && a.step(depth) == b.step(depth)) ++depth;
  return depth / D;
}

template <int D>
std::vector<Sample<D>> gather_samples(Task<D>& task, GlobalIndex spacing) {
  const Positions positions = task.positions();
  const Trees<D> trees = task.forest.trees();
  const Array<Index> leaves = task.forest.ownership().owned_leaves();
  const Array<Index> cells = select(
      clusters_label, length(leaves),
      KOKKOS_LAMBDA(Index cell) { return positions(cell) % spacing == 0; });
  std::vector<Sample<D>> samples = task.comm().all_gather(to_host(tabulate<Sample<D>>(
      clusters_label, length(cells), KOKKOS_LAMBDA(Index i) {
        const Index leaf = leaves(cells(i));
        return Sample<D>{trees.key_of_leaf(leaf), centroid_of<D>(trees, trees.corners(leaf))};
      })));
  std::sort(samples.begin(), samples.end(),
            [](const Sample<D>& a, const Sample<D>& b) { return a.key < b.key; });
  return samples;
}

// The centroids of the roots whose numbers are multiples of the stride.
template <int D>
std::vector<Point<D>> root_centres(const Forest<D>& forest, Index stride) {
  const Trees<D> trees = forest.trees();
  const Array<Index> roots = filter(
      clusters_label, leading_roots(forest),
      KOKKOS_LAMBDA(Index root) { return trees.roots(root).number % stride == 0; });
  const auto found = forest.comm().all_gather(to_host(tabulate<Sample<D>>(
      clusters_label, length(roots), KOKKOS_LAMBDA(Index i) {
        return Sample<D>{trees.key_of_node(roots(i), 0),
                         centroid_of<D>(trees, trees.roots(roots(i)).corners)};
      })));
  std::vector<Point<D>> centres(found.size());
  for (const Sample<D>& sample : found) centres[sample.key.root / stride] = sample.centroid;
  return centres;
}

// The deepest cluster above a sample.
struct Anchor {
  Key key;
  Index cluster;
  int level;
};

// Adds the clusters below the input cells. The centre of one is the middle of its samples' box.
template <int D>
std::vector<Anchor> add_large_subtrees(const std::vector<Sample<D>>& samples, Index stride,
                                       Clusters<D>& clusters) {
  const Index roots = clusters.count();
  std::vector<Box<D>> boxes;
  std::vector<Anchor> anchors;
  std::vector<Index> path;  // The clusters above this sample, by level.
  int shared = none;        // With the last sample.
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const auto& [key, point] = samples[i];
    path.resize(shared + 1);
    if (path.empty()) path.push_back(key.root / stride);
    const bool has_next = i + 1 < samples.size() && samples[i + 1].key.root == key.root;
    shared = has_next ? shared_level<D>(key, samples[i + 1].key) : none;
    while (static_cast<int>(path.size()) <= shared) {
      clusters.parents.push_back(path.back());
      path.push_back(clusters.count() - 1);
      boxes.push_back({point, point});
    }
    for (std::size_t k = 1; k < path.size(); ++k) widen<D>(boxes[path[k] - roots], point);
    anchors.push_back({key, path.back(), static_cast<int>(path.size()) - 1});
  }
  for (const auto& box : boxes) clusters.centres.push_back(0.5 * (box.low + box.high));
  return anchors;
}

}  // namespace

template <int D>
Clusters<D> Clusters<D>::of(Task<D>& task, GlobalIndex fineness) {
  const Trees<D> trees = task.forest.trees();
  const GlobalIndex wanted =
      min(fineness * leaves_for_part * task.parts, GlobalIndex{most_samples});
  const auto stride = static_cast<Index>((task.forest.metadata()->global_cells - 1) / wanted + 1);
  Clusters result{{},
                  root_centres(task.forest, stride),
                  {},
                  {},
                  wanted == most_samples || wanted > task.forest.global_cells()};
  result.parents.assign(result.centres.size(), none);
  const GlobalIndex spacing = task.forest.global_cells() / wanted + 1;
  const Array<Anchor> anchors =
      to_device(clusters_label, add_large_subtrees(gather_samples(task, spacing), stride, result));

  // A large subtree that holds a leaf also holds the sample before it or the one after it.
  const Array<Index> parents = to_device(clusters_label, result.parents);
  const Array<Index> leaves = task.forest.ownership().owned_leaves();
  const Positions positions = task.positions();
  result.of_cell = tabulate<int>(
      clusters_label, length(leaves), KOKKOS_LAMBDA(Index cell) {
        const Key key = trees.key_of_leaf(leaves(cell));
        const auto first = static_cast<Index>(positions(cell) / spacing);
        Anchor best{key, key.root / stride, 0};
        for (Index i = first; i < min(first + 2, length(anchors)); ++i) {
          Anchor anchor = anchors(i);
          if (anchor.key.root != key.root) continue;
          for (const int shared = shared_level<D>(key, anchor.key); anchor.level > shared;
               --anchor.level) {
            anchor.cluster = parents(anchor.cluster);
          }
          if (anchor.level > best.level) best = anchor;
        }
        return best.cluster;
      });
  result.weights =
      LevelWeights::of(task.forest, task.weights, result.of_cell, result.count(), task.marks);
  return result;
}

template struct Clusters<2>;
template struct Clusters<3>;

}  // namespace coppice::detail
