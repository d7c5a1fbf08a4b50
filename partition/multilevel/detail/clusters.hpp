// Bastian's clusters. Their assignment to parts is centralised by design; here every rank holds
// them all, and makes the same one.
#pragma once

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

template <int D>
void widen(Box<D>& box, const Point<D>& point) {
  for (int d = 0; d < D; ++d) {
    box.low[d] = min(box.low[d], point[d]);
    box.high[d] = max(box.high[d], point[d]);
  }
}

/// His Algorithm 4.1 with base level 0 and depth 0: every input cell, and every element of the
/// hierarchy with a large enough subtree, is the root of a cluster. A leaf is in the deepest such
/// cluster above it, and any other element goes with its first leaf. Where there are more input
/// cells than samples, several in a row make one cluster.
template <int D>
struct Clusters {
  std::vector<Index> parents;  ///< Each is before its children. `none` for an input cell.
  std::vector<Point<D>> centres;
  LevelWeights weights;
  Array<int> of_cell;

  bool are_finest;  ///< Whether more samples would give no smaller ones.

  /// With `fineness` times the usual samples. Collective.
  static Clusters of(Task<D>& task, GlobalIndex fineness = 1);

  [[nodiscard]] Index count() const { return static_cast<Index>(parents.size()); }

  /// The cells' parts, given those of the clusters.
  [[nodiscard]] Partition distributed(const std::vector<int>& parts) const {
    const char* label = "coppice::partition::parts";
    return {gather(label, to_device(label, parts), of_cell)};
  }
};

}  // namespace coppice::detail
