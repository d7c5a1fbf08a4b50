// Ordering the roots by the graph of the coarse mesh.
#pragma once

#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

/// The order that the task's options ask for, of the roots that this rank holds. It depends on the
/// coarse mesh alone, and the first call keeps it with the forest. Collective.
template <int D>
RootOrder root_order(Task<D>& task);

}  // namespace coppice::detail
