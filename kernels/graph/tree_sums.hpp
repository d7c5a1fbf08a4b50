// Sums of weights over any forest of trees, whose nodes lie on any ranks in any order.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/graph/weight_sums.hpp>

namespace coppice {

/// The shape of a forest of trees. Nodes have global numbers that count on from rank to rank. In
/// depth-first order a node comes before its children, and siblings and roots go by their numbers.
///
/// Sums take one exchange for each doubling of the depth. They are in a fixed point, in which the
/// heaviest node has at least 59 bits less those of the number of nodes, and at most 50. So they do
/// not depend on threads or ranks. Every call is collective.
class TreeSums {
 public:
  /// `parents` has the global number of each owned node's parent, or `none` for a root. Throws
  /// Error if a parent does not exist, or a node is its own ancestor.
  TreeSums(Communicator comm, const Array<GlobalIndex>& parents);

  /// For each owned node, its weight and those of all below it. Throws Error for a weight that is
  /// negative or not finite.
  [[nodiscard]] Array<double> subtree_weights(const Array<double>& weights) const;

  /// A part in [0, parts) for each owned node: the depth-first order, cut into stretches of equal
  /// weight, as `reftree` does. If all weights are zero, they count as equal.
  [[nodiscard]] Array<int> partition(const Array<double>& weights, int parts) const;

 private:
  // For each owned node, its ancestor a power of two above, as an owned node or a ghost.
  struct Ancestors {
    Array<Index> indices;
    Halo halo;
  };

  [[nodiscard]] detail::WeightSums in_fixed_point(const Array<double>& weights) const;
  [[nodiscard]] Array<GlobalIndex> subtree_units(const detail::WeightSums& sums) const;

  Communicator comm_;
  Array<GlobalIndex> parents_;
  GlobalIndex global_nodes_;
  std::vector<Ancestors> ancestors_;
};

}  // namespace coppice
