// The generator's octree. It is a forest whose roots are cubes that are cut into D! cells. So D
// bisections make the octants of a cube, each cut in the same way, and the closure gives the
// templates between octants of different levels.
#pragma once

#include <coppice/mesh/forest/forest.hpp>
#include <coppice/mesh/generate/recipe.hpp>

namespace coppice::detail {

/// The box in nearly equal cubes, whose side is a power of two times that of the finest octants.
/// Throws Error for a bad box. Collective.
DistributedMesh root_octants(const Communicator& comm, const MeshRecipe& recipe);

/// A level of octants for each cell that is too large, and may reach into the domain. Throws Error
/// for a size that is not positive there. Collective.
template <int D>
Marks mark_large_octants(const Forest<D>& forest, const MeshRecipe& recipe);

}  // namespace coppice::detail
