#include <coppice/mesh/io/read.hpp>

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

}  // namespace

// Every rank parses the same bytes, so all fail alike.
CoarseMesh read_mesh(const Communicator& comm, const fs::path& path) {
  const auto load = [&](const fs::path& file) {
    return NamedText{detail::read_file(comm, file, "mesh file"), file.string()};
  };
  const NamedText named = load(path);
  const std::string ending = detail::ending_of(path);
  if (ending != ".node" && ending != ".ele") {
    detail::refuse_other_formats(named.contents, path);
    const std::string_view start = std::string_view(named.contents).substr(0, 4096);
    const auto has = [&](const char* word) { return start.find(word) != std::string_view::npos; };
    const bool is_medit = !has("$MeshFormat") && (has("MeshVersionFormatted") || ending == ".mesh");
    return (is_medit ? parse_medit : parse_gmsh)(named.contents, named.source);
  }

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
