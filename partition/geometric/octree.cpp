// The octree is never built. Each pass weighs several levels of it below the octants that still
// hold the end of a part, and the traversal goes on through those levels.
#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/partition/core/methods.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* octree_label = "coppice::partition::octree";

// A part ends with an octant if that misses its even end by at most this share of a part.
constexpr double octant_tolerance = 0.0025;

// How a Hilbert curve runs through an octant: the corner at which it enters, and the axis along
// which its exit lies.
template <int D>
struct Pose {
  unsigned entry = 0;
  unsigned axis = 0;

  static unsigned gray(unsigned i) { return i ^ i >> 1U; }

  [[nodiscard]] unsigned turned(unsigned corner) const {
    const unsigned by = (axis + 1) % D;
    return (corner << by | corner >> (D - by)) & ((1U << D) - 1);
  }

  [[nodiscard]] unsigned corner_of_child(unsigned i) const { return turned(gray(i)) ^ entry; }

  [[nodiscard]] Pose of_child(unsigned i) const {
    if (i == 0) return {entry, (axis + 1) % D};
    const unsigned trailing_ones = lowest_bit(~((i - 1) | 1U));
    return {entry ^ turned(gray((i - 1) & ~1U)), (axis + trailing_ones + 1) % D};
  }
};

template <int D>
struct Octant {
  Pose<D> pose;
  GlobalIndex before;  // The weight that the traversal has passed on reaching it.
  Index bin;           // In the last pass.
};

// Lists the descendants so many levels down in the order of the traversal. A bin has `stride` bits
// for each axis.
template <int D>
void list_descendants(const Pose<D>& pose, Index bin, int levels, int stride,
                      std::vector<Octant<D>>& list) {
  if (levels == 0) return list.push_back({pose, 0, bin});
  for (unsigned i = 0; i < 1U << D; ++i) {
    Index child = bin;
    for (int d = 0; d < D; ++d) {
      child += static_cast<Index>(pose.corner_of_child(i) >> d & 1U) << (d * stride + levels - 1);
    }
    list_descendants(pose.of_child(i), child, levels - 1, stride, list);
  }
}

// The cells in open octants. Their points are in the frames of those octants, as unit cubes.
template <int D>
struct OpenCells {
  Array<Index> cells;  // Empty at first, for all.
  Array<Point<D>> points;
  Array<Index> octants;  // The same.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index cell(Index i) const {
    return length(cells) == 0 ? i : cells(i);
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index octant(Index i) const {
    return length(octants) == 0 ? 0 : octants(i);
  }
};

// Takes the traversal through an octant's descendants, which are followed by an end mark. Moves
// the `ends` of parts that it can to the ends of subtrees, and sets each bin's verdict: a part, or
// the complement of the number of an octant that stays open.
template <int D>
void traverse(const std::vector<Octant<D>>& list, bool is_terminal, double slack,
              std::vector<GlobalIndex>& ends, std::vector<int>& verdicts,
              std::vector<Octant<D>>& open) {
  const auto end_after = [&](GlobalIndex weight) {
    return std::upper_bound(ends.begin(), ends.end(), weight);
  };
  for (auto end = end_after(list.front().before); end != ends.end() && *end < list.back().before;
       ++end) {
    std::size_t first = 0;
    for (std::size_t span = (list.size() - 1) >> D; span > 0; span >>= D) {
      while (list[first + span].before <= *end) first += span;
      const GlobalIndex below = list[first].before;
      const GlobalIndex above = list[first + span].before;
      const GlobalIndex nearer = *end - below <= above - *end ? below : above;
      if (static_cast<double>(std::abs(nearer - *end)) > slack && !is_terminal) continue;
      *end = nearer;
      break;
    }
  }
  auto end = end_after(list.front().before);
  for (std::size_t k = 0; k + 1 < list.size(); ++k) {
    while (end != ends.end() && *end <= list[k].before) ++end;
    const bool stays_open = end != ends.end() && *end < list[k + 1].before;
    verdicts[list[k].bin] =
        stays_open ? ~static_cast<int>(open.size()) : static_cast<int>(end - ends.begin());
    if (stays_open) open.push_back(list[k]);
  }
}

// Gives the cells their verdicts as parts, and returns those that stay open.
template <int D>
OpenCells<D> sort_out(const OpenCells<D>& open, const Array<Index>& bins,
                      const Array<int>& verdicts, const Array<int>& parts) {
  const Array<Index> left = select(
      octree_label, length(bins),
      KOKKOS_LAMBDA(Index i) { return (parts(open.cell(i)) = verdicts(bins(i))) < 0; });
  return {
      tabulate<Index>(
          octree_label, length(left), KOKKOS_LAMBDA(Index i) { return open.cell(left(i)); }),
      gather(octree_label, open.points, left),
      tabulate<Index>(
          octree_label, length(left), KOKKOS_LAMBDA(Index i) { return ~verdicts(bins(left(i))); })};
}

}  // namespace

template <int D>
Partition walk_octree(Task<D>& task) {
  const Communicator& comm = task.comm();
  const WeightSums weights = task.weights;
  const GlobalIndex total = task.total_weight();
  const double slack = octant_tolerance * static_cast<double>(total) / task.parts;
  std::vector<GlobalIndex> ends(task.parts - 1);
  for (int p = 1; p < task.parts; ++p) ends[p - 1] = even_start(total, p, task.parts);

  // The root is the cube around the input mesh.
  Box<D> domain{};
  std::copy_n(task.forest.metadata()->lowest.begin(), D, domain.low.values);
  std::copy_n(task.forest.metadata()->highest.begin(), D, domain.high.values);
  Point<D> origin = domain.low;
  double scale = 1 / domain.side(domain.longest_axis());

  const auto parts = allocate<int>("coppice::partition::parts", task.forest.owned_cells());
  OpenCells<D> open{{}, task.centroids(), {}};
  std::vector<Box<D>> boxes = {domain};
  for (std::vector<Octant<D>> octants(1); !octants.empty();) {
    const auto count = static_cast<Index>(octants.size());
    const int levels = max(1, (14 - std::ilogb(count)) / D);
    const auto bins = allocate<Index>(octree_label, length(open.points));
    const auto deposit = KOKKOS_LAMBDA(Index i) {
      Point<D>& point = open.points(i);
      Index bin = open.octant(i) << (D * levels);
      for (int d = 0; d < D; ++d) {
        // A curved boundary may bulge out of the root.
        const double along = min(max((point[d] - origin[d]) * scale, 0.0), 1.0) * (1 << levels);
        const Index step = min(static_cast<Index>(along), (1 << levels) - 1);
        point[d] = along - step;
        bin += step << (d * levels);
      }
      return Deposit{bins(i) = bin, weights.of(open.cell(i))};
    };
    const std::vector<GlobalIndex> sums = over_ranks(
        comm, histogram(octree_label, length(bins), count << (D * levels), deposit), MPI_SUM);

    std::vector<int> verdicts(sums.size());
    std::vector<Octant<D>> next;
    for (Index k = 0; k < count; ++k) {
      std::vector<Octant<D>> list;
      list_descendants(octants[k].pose, k << (D * levels), levels, levels, list);
      GlobalIndex before = octants[k].before;
      for (Octant<D>& octant : list) before = (octant.before = before) + sums[octant.bin];
      list.push_back({{}, before, none});
      traverse(list, boxes[k].side(boxes[k].longest_axis()) == 0, slack, ends, verdicts, next);
    }
    open = sort_out(open, bins, to_device(octree_label, verdicts), parts);
    octants = next;
    origin = {};
    scale = 1;
    boxes = group_boxes<D>(
        octree_label, comm, length(open.points), static_cast<Index>(octants.size()),
        KOKKOS_LAMBDA(Index i) { return open.octant(i); },
        KOKKOS_LAMBDA(Index i) { return open.points(i); });
  }
  return {parts};
}

template Partition walk_octree(Task<2>&);
template Partition walk_octree(Task<3>&);

}  // namespace coppice::detail
