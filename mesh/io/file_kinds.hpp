// Telling what a file is, so that a refusal can name it.
#pragma once

#include <filesystem>
#include <string_view>

namespace coppice::detail {

/// Whether the ending is one of a mesh, in a format that is read or not.
bool has_mesh_ending(const std::filesystem::path& path);

/// Throws Error if this is a case file, or a mesh in a known format that is not read.
void refuse_other_formats(std::string_view contents, const std::filesystem::path& path);

}  // namespace coppice::detail
