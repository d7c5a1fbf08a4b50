// Mesh files.
#pragma once

#include <coppice/kernels/communicator.hpp>
#include <coppice/mesh/coarse_mesh.hpp>

#include <filesystem>
#include <string_view>

namespace coppice {

/// Reads a Gmsh file: MSH 2.2, 4.0 or 4.1, text or binary. Physical groups become tags. Collective.
[[nodiscard]] CoarseMesh read_mesh(const Communicator& comm, const std::filesystem::path& path);

/// The same from the file's contents. `source` names it in messages.
[[nodiscard]] CoarseMesh parse_gmsh(std::string_view contents, const std::string& source);

}  // namespace coppice
