// Perfect conductors and rigid inclusions.
#pragma once

#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// A block that is so much stiffer than what holds it is lost in round-off: the errors in its rows
/// outweigh the forces that place it.
constexpr double unresolved_contrast = 1e9;

/// Gives such a block, if its material is constant, a contrast of 1e8 in place of its own. That
/// changes u by about 1e-8, unless the block carries loads of its own; see check_softening. It
/// keeps the flux or the stress within the block, which u could not tell at the full contrast.
///
/// Appends to the regions and the problem's formulas, and sets its two contrasts. Returns the
/// region of each block, or nothing if none is softened.
std::vector<Index> soften_blocks(const MeshMetadata& mesh, const std::vector<FacetData>& facets,
                                 std::vector<RegionData>& regions, BoundProblem& problem);

}  // namespace coppice::detail
