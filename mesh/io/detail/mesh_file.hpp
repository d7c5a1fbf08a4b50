// Choosing the reader for a mesh file, and giving it the further files that it needs.
#pragma once

#include <coppice/mesh/io/detail/readers/readers.hpp>

#include <filesystem>

namespace coppice::detail {

/// How one process or all ranks get at files.
struct FileAccess {
  std::function<std::string(const std::filesystem::path&)> load;
  std::function<bool(const std::filesystem::path&)> exists;
  std::function<Numbers(const std::filesystem::path&, const std::string&, const NumberRange&)>
      dataset;
};

/// Whether it names the files of Triangle or TetGen.
bool is_triangle_file(const std::filesystem::path& path);

/// The name that starts messages about the mesh.
std::string mesh_source(const std::filesystem::path& path);

/// Fills the builder from the file, which has these contents.
void read_mesh_file(const std::filesystem::path& path, std::string_view contents,
                    const FileAccess& access, MeshBuilder& mesh);

}  // namespace coppice::detail
