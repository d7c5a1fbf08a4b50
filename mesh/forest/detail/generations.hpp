// Under longest-edge, a vertex's generation depends on every node that it splits, and so maybe on
// roots that this rank lacks.
#pragma once

#include <coppice/mesh/forest/ownership.hpp>

namespace coppice::detail {

/// Raises the generations of the vertices above the cells and ghosts to those of the whole forest.
/// Collective.
template <int D>
void agree_on_generations(const Trees<D>& trees, const Ownership& ownership);

}  // namespace coppice::detail
