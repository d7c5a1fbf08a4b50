#include <coppice/mesh/io/read.hpp>

#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/file_kinds.hpp>
#include <coppice/mesh/io/files.hpp>

#include <algorithm>

namespace coppice {
namespace {

namespace fs = std::filesystem;

// The same name with another ending, which is in upper case if the old one is.
fs::path sibling(fs::path path, std::string ending) {
  if (path.extension() != detail::ending_of(path)) {
    std::transform(ending.begin(), ending.end(), ending.begin(),
                   [](unsigned char letter) { return std::toupper(letter); });
  }
  return path.replace_extension(ending);
}

// Rank 0 reads it, since the file may hold far more than the mesh.
detail::Numbers shared_dataset(const Communicator& comm, const fs::path& file,
                               const std::string& name) {
  detail::Numbers numbers;
  comm.together([&] {
    if (comm.rank() == 0) numbers = detail::read_dataset(file.string(), name);
  });
  comm.broadcast(numbers.source, 0);
  std::string bytes(reinterpret_cast<const char*>(numbers.values.data()),
                    sizeof(double) * numbers.size());
  comm.broadcast(bytes, 0);
  numbers.values.resize(bytes.size() / sizeof(double));
  std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(numbers.values.data()));
  return numbers;
}

CoarseMesh parse_single_file(const Communicator& comm, std::string_view contents,
                             const fs::path& path) {
  using detail::MeshFormat;
  const std::string source = path.string();
  switch (detail::mesh_format_of(contents, path)) {
    case MeshFormat::medit: return parse_medit(contents, source);
    case MeshFormat::vtu: return detail::parse_vtu(contents, source);
    case MeshFormat::xdmf:
      return detail::parse_xdmf(contents, source,
                                [&](const std::string& file, const std::string& name) {
                                  return shared_dataset(comm, path.parent_path() / file, name);
                                });
    case MeshFormat::abaqus: return detail::parse_abaqus(contents, source);
    case MeshFormat::exodus:
      return detail::parse_exodus(*detail::open_netcdf(contents, source), source);
    default: return parse_gmsh(contents, source);
  }
}

}  // namespace

// Every rank parses the same bytes, so all fail alike.
CoarseMesh read_mesh(const Communicator& comm, const fs::path& path) {
  const auto load = [&](const fs::path& file) {
    return NamedText{detail::read_file(comm, file, "mesh file"), file.string()};
  };
  const NamedText named = load(path);
  const std::string ending = detail::ending_of(path);
  if (ending != ".node" && ending != ".ele") return parse_single_file(comm, named.contents, path);

  const auto facets = [&](int dimension) -> std::optional<NamedText> {
    for (const char* kind : dimension == 2 ? std::vector{".edge", ".poly"} : std::vector{".face"}) {
      std::error_code failure;
      const fs::path file = sibling(path, kind);
      if (comm.any(comm.rank() == 0 && fs::exists(file, failure))) return load(file);
    }
    return std::nullopt;
  };
  return ending == ".node" ? parse_triangle(named, load(sibling(path, ".ele")), facets)
                           : parse_triangle(load(sibling(path, ".node")), named, facets);
}

}  // namespace coppice
