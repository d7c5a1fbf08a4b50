// Where this rank's cells stand in the depth-first order of the whole forest.
#pragma once

#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/mesh/forest/forest.hpp>

namespace coppice::detail {

/// A run is a stretch of owned leaves with no other leaf between them. What lies between two runs
/// was pruned from this rank's trees, or is a ghost, and only other ranks know its weight.
struct Runs {
  Array<Index> first_cells;
  Array<GlobalIndex> shifts;  ///< The weight of other ranks' cells before each.
  GlobalIndex total;          ///< Of all ranks.
  Array<Index> ascending{};   ///< The runs in their order, unless that is the stored one.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index run_of(Index cell) const {
    return partition_point(1, length(first_cells),
                           [&](Index r) { return first_cells(r) <= cell; }) -
           1;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index in_order(Index i) const {
    return length(ascending) > 0 ? ascending(i) : i;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index end_of(Index run, Index cells) const {
    return run + 1 < length(first_cells) ? first_cells(run + 1) : cells;
  }
};

/// The trees follow each other in `order`, which has the roots that this rank holds. Collective.
template <int D>
Runs runs_of(const Forest<D>& forest, const WeightSums& sums, const RootOrder& order = {});

/// The number of cells before each owned one. Like a key, it does not depend on the owners.
struct Positions {
  Runs runs;

  KOKKOS_INLINE_FUNCTION GlobalIndex operator()(Index cell) const {
    return runs.shifts(runs.run_of(cell)) + cell;
  }
};

/// Collective.
template <int D>
Positions positions_of(const Forest<D>& forest);

/// The depth of the shallowest node whose first (side 0) or last (side 1) leaf this is.
template <int D>
KOKKOS_INLINE_FUNCTION int depth_led_by(const Trees<D>& trees, Index leaf, int side) {
  const Origin& origin = trees.origins(leaf);
  int depth = origin.depth;
  if (trees.is_green(origin)) {
    if (origin.place() != side * (trees.templates.list(origin.rule_state).count - 1)) return depth;
    depth -= D;
  }
  for (Index node = trees.leaf_to_node(leaf); depth > 0 && trees.side(node) == side; --depth) {
    node = trees.above(node).node;
  }
  return depth;
}

/// The levels of the hierarchy on which a leaf counts: its own, and those of the ancestors that
/// have it as their first leaf. Level k is the forest cut off at depth k D.
struct Levels {
  int first;
  int last;

  template <int D>
  KOKKOS_INLINE_FUNCTION static Levels of(const Trees<D>& trees, Index leaf) {
    return {(depth_led_by(trees, leaf, 0) + D - 1) / D, (trees.origins(leaf).depth + D - 1) / D};
  }
};

/// A level is large if it has this share of the leaves' weight.
constexpr double large_level_share = 0.05;

/// The weight of each of `count` groups on each level, as one row for each group. Collective.
struct LevelWeights {
  int levels;
  std::vector<GlobalIndex> values;

  /// If there are marks, a cell's weight is that of all the cells that its mark will make of it,
  /// and counts on the levels of those.
  template <int D>
  static LevelWeights of(const Forest<D>& forest, const WeightSums& weights,
                         const Array<int>& groups, Index count, const Marks& marks = {});

  [[nodiscard]] GlobalIndex operator()(std::size_t group, int level) const {
    return values[group * levels + level];
  }
};

}  // namespace coppice::detail
