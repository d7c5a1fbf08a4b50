// Telling what a file is, so that the right reader takes it, or a refusal can name it.
#pragma once

#include <filesystem>
#include <string_view>

namespace coppice::detail {

enum class MeshFormat { gmsh, medit, vtu, xdmf, abaqus, exodus };

/// Whether the ending is one of a mesh, in a format that is read or not.
bool has_mesh_ending(const std::filesystem::path& path);

/// By the contents, or else the ending, or else Gmsh's. Throws Error if this is a case file, or a
/// mesh in a known format that is not read.
MeshFormat mesh_format_of(std::string_view contents, const std::filesystem::path& path);

}  // namespace coppice::detail
