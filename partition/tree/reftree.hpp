// The default partitioner by itself: Mitchell's refinement-tree partition, cut once.
#pragma once

#include <coppice/mesh/forest/forest.hpp>

namespace coppice {

/// A part in [0, parts) for each owned cell: the depth-first order of the whole forest, cut into
/// stretches of equal weight. With equal weights, parts differ by at most one cell. The roots keep
/// their stored order, as in `partition` with RootOrdering::hilbert.
///
/// `weights` holds the personal weight of each owned cell. Zero is allowed, and all zero means all
/// equal; a negative or non-finite weight is an Error. Weights are summed in fixed point, so the
/// result does not depend on who owns the cells, or on the threads. `parts` need not be the number
/// of ranks. Collective.
template <int D>
[[nodiscard]] Array<int> reftree(const Forest<D>& forest, const Array<double>& weights, int parts);

}  // namespace coppice
