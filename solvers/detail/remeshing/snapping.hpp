// Curved boundaries of a flat mesh.
#pragma once

#include <coppice/mesh/detail/flat/flat_mesh.hpp>
#include <coppice/solvers/detail/bound_problem.hpp>

namespace coppice::detail {

/// Moves the vertices of facets that have a shape onto it, or as far as leaves their cells fair.
/// Returns the moves on all ranks, and may leave the mesh with gaps. Collective.
template <int D>
GlobalIndex snap_vertices(FlatMesh<D>& mesh, const BoundProblem& problem);

/// Those of them on all ranks that are not on their shape. Collective.
template <int D>
GlobalIndex count_off_shape(const FlatMesh<D>& mesh, const BoundProblem& problem);

}  // namespace coppice::detail
