// The partitioners. Each is collective.
#pragma once

#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

/// `reftree`: the depth-first order, cut into stretches of equal weight.
template <int D>
Partition cut_depth_first(Task<D>& task);

/// `reftree-bisect`: Mitchell's recursive bisection of the trees.
template <int D>
Partition bisect_trees(Task<D>& task);

/// The owned leaves' weights, with their shares of those of the nodes above them. Not collective.
template <int D>
Array<double> with_interior_weights(const Forest<D>& forest, const Array<double>& weights,
                                    double interior_weight);

/// `rsb`: recursive bisection by the Fiedler vector of each set's dual graph.
template <int D>
Partition bisect_by_spectrum(Task<D>& task);

/// `orb`: recursive bisection across the longest side of the centroids' box.
template <int D>
Partition bisect_by_axes(Task<D>& task);

/// `irb`: recursive bisection across the principal axis of inertia.
template <int D>
Partition bisect_by_inertia(Task<D>& task);

/// `urb`: Jones and Plassmann's unbalanced recursive bisection.
template <int D>
Partition bisect_unevenly(Task<D>& task);

/// `octree`: Flaherty and others' truncated depth-first traversal of an octree.
template <int D>
Partition walk_octree(Task<D>& task);

/// `itb`: their iterative tree balancing.
template <int D>
Partition balance_trees(Task<D>& task);

/// `multiplicative`: Bastian's Algorithms 4.2 and 4.3.
template <int D>
Partition balance_every_level(Task<D>& task);

/// `additive`: his Algorithms 5.1 and 5.2.
template <int D>
Partition balance_whole_subtrees(Task<D>& task);

/// `metis`: METIS's k-way partition of the dual graph, on one rank.
template <int D>
Partition call_metis(Task<D>& task);
bool has_metis();

}  // namespace coppice::detail
