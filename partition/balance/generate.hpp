// Flaherty's octree generator, with a formula in place of a CAD model.
#pragma once

#include <coppice/mesh/generate/recipe.hpp>
#include <coppice/partition/balance/remesh.hpp>

namespace coppice {

/// The mesh does not depend on the ranks or threads, and no rank holds more than its share. Its
/// region is called "domain", and its boundaries "xmin", "xmax" and so on, and "surface".
/// docs/generator.md says which sharp features it keeps. Of `balance`, the limits count.
///
/// Throws Error for a bad box or formula, an empty domain, and a mesh that does not fit in memory.
/// Collective.
[[nodiscard]] DistributedMesh generate_mesh(const Communicator& comm, const MeshRecipe& recipe,
                                            Timers& timers, const BalanceOptions& balance = {});

}  // namespace coppice
