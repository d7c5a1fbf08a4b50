// Mesh files.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/mesh/io/parse.hpp>

#include <filesystem>

namespace coppice {

/// Reads a file of Gmsh, VTK (.vtu), XDMF, Exodus II, Abaqus (.inp) or Medit (.mesh), or those of
/// Triangle or TetGen, which are named by the .node or the .ele. Collective.
[[nodiscard]] CoarseMesh read_mesh(const Communicator& comm, const std::filesystem::path& path);

}  // namespace coppice
