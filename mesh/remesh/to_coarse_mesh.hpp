// A flat mesh as the coarse mesh of a new forest.
#pragma once

#include <coppice/mesh/input/mesh_share.hpp>
#include <coppice/mesh/remesh/flat_mesh.hpp>

namespace coppice::detail {

template <int D>
struct CoarseResult {
  LeafMesh<D> mesh;
  FlatValues values;  ///< Of all its vertices, and of its owned cells.
};

/// For a packed mesh. Regions and facet classes keep their numbers. Collective.
template <int D>
MeshShare to_mesh_share(const FlatMesh<D>& mesh);

/// The same as a forest. It is gathered only if the mesh's forest had a CoarseMesh.
template <int D>
Forest<D> to_coarse_forest(const FlatMesh<D>& mesh, Refinement rule);

/// The same with the values, which go only to their owners.
template <int D>
CoarseResult<D> to_coarse_mesh(const FlatMesh<D>& mesh, Refinement rule);

}  // namespace coppice::detail
