// Boundaries that stand for curves and are not given as such.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// Warns if a boundary with no shape has a row of slight inner corners, and the mesh is much finer
/// at one of them than along that boundary. Collective.
template <int D>
std::optional<Warning> check_polygons(const LeafMesh<D>& mesh, const BoundProblem& problem);

}  // namespace coppice::detail
