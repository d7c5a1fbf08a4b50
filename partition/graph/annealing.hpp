// Shortening a cut on several levels, by moving whole subtrees and larger clusters.
#pragma once

#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

/// The parts after annealing on every level of clusters, and then on the cells. Returns nothing if
/// the parts are too small or uneven for that, if the cut would grow, or if the imbalance would end
/// above both the tolerance and what it was. Collective.
template <int D>
std::optional<Array<int>> anneal_levels(Task<D>& task, const Array<int>& parts);

}  // namespace coppice::detail
