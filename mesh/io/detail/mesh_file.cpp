#include <coppice/mesh/io/detail/mesh_file.hpp>

#include <coppice/mesh/io/file_kinds.hpp>
#include <coppice/mesh/io/files.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

namespace fs = std::filesystem;

// The same name with another ending, which is in upper case if the old one is.
fs::path sibling(fs::path path, std::string ending) {
  if (path.extension() != ending_of(path)) {
    std::transform(ending.begin(), ending.end(), ending.begin(),
                   [](unsigned char letter) { return std::toupper(letter); });
  }
  return path.replace_extension(ending);
}

void read_triangle_files(const fs::path& path, std::string_view contents, const FileAccess& access,
                         MeshBuilder& mesh) {
  const auto load = [&](const fs::path& file) {
    return NamedText{access.load(file), file.string()};
  };
  const auto facets = [&](int dimension) -> std::optional<NamedText> {
    for (const char* kind : dimension == 2 ? std::vector{".edge", ".poly"} : std::vector{".face"}) {
      if (access.exists(sibling(path, kind))) return load(sibling(path, kind));
    }
    return std::nullopt;
  };
  const NamedText named{std::string(contents), path.string()};
  ending_of(path) == ".node" ? read_triangle(named, load(sibling(path, ".ele")), facets, mesh)
                             : read_triangle(load(sibling(path, ".node")), named, facets, mesh);
}

}  // namespace

bool is_triangle_file(const fs::path& path) {
  return ending_of(path) == ".node" || ending_of(path) == ".ele";
}

std::string mesh_source(const fs::path& path) {
  return (ending_of(path) == ".node" ? sibling(path, ".ele") : path).string();
}

void read_mesh_file(const fs::path& path, std::string_view contents, const FileAccess& access,
                    MeshBuilder& mesh) {
  if (is_triangle_file(path)) return read_triangle_files(path, contents, access, mesh);
  const auto dataset = [&](const std::string& file, const std::string& name,
                           const NumberRange& range) {
    return access.dataset(path.parent_path() / file, name, range);
  };
  switch (mesh_format_of(contents, path)) {
    case MeshFormat::medit: return read_medit(contents, mesh);
    case MeshFormat::vtu: return read_vtu(contents, mesh);
    case MeshFormat::xdmf: return read_xdmf(contents, dataset, mesh);
    case MeshFormat::abaqus: return read_abaqus(contents, mesh);
    case MeshFormat::exodus: return read_exodus(*open_netcdf(contents, mesh.source()), mesh);
    default: return read_gmsh(contents, mesh);
  }
}

}  // namespace coppice::detail
