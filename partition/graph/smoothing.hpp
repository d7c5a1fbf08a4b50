// Smoothing the boundaries of parts.
#pragma once

#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

/// The parts after so many passes of Flaherty's patterns. The cut never grows, and no part grows
/// past the tolerance or shrinks as far. Collective.
template <int D>
Array<int> smooth(Task<D>& task, const Array<int>& parts, int passes);

}  // namespace coppice::detail
