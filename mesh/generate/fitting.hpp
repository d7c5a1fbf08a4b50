// Fitting the cells of a box to the surface where a formula is 0.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/generate/recipe.hpp>
#include <coppice/mesh/input/mesh_share.hpp>

namespace coppice::detail {

/// Moves the vertices that are near the surface onto it, cuts the cells that it still crosses, and
/// drops what is outside, as in Labelle and Shewchuk's isosurface stuffing. Returns this rank's
/// cells, with the facets on the sides of the box. Collective.
template <int D>
MeshSlice fit_to_surface(const LeafMesh<D>& mesh, const MeshRecipe& recipe);

/// Checks and orders those cells, and tags and names their groups. Throws Error if there are none.
/// Collective.
DistributedMesh fitted_mesh(const Communicator& comm, MeshSlice slice, const MeshRecipe& recipe);

}  // namespace coppice::detail
