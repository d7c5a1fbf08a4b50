// Mesh files.
#pragma once

#include <coppice/mesh/input/distributed_mesh.hpp>
#include <coppice/mesh/io/parse.hpp>

#include <filesystem>

namespace coppice {

/// Reads a file of Gmsh, VTK (.vtu), XDMF, Exodus II, Abaqus (.inp) or Medit (.mesh), or those of
/// Triangle or TetGen, which are named by the .node or the .ele. Collective.
[[nodiscard]] CoarseMesh read_mesh(const Communicator& comm, const std::filesystem::path& path);

/// Up to this size, a file is read sooner by every rank than its cells are distributed.
constexpr double small_mesh_bytes = 1e6;

/// The same files, where each rank keeps only its share, unless they have at most `whole_bytes`.
/// docs/meshes.md says which formats all ranks read together. Collective.
[[nodiscard]] DistributedMesh read_distributed_mesh(const Communicator& comm,
                                                    const std::filesystem::path& path,
                                                    double whole_bytes = small_mesh_bytes);

}  // namespace coppice
