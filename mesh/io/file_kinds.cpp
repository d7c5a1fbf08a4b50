#include <coppice/mesh/io/file_kinds.hpp>

#include <coppice/mesh/io/files.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* by_meshio =
    "convert it with 'coppice-convert {0} OUT.msh', which writes meshio's format gmsh22 and keeps "
    "the tags";

struct OtherFormat {
  const char* name;
  std::string_view endings;  // Each is followed by a space.
  std::string_view start;    // Of the contents, if that tells.
  const char* remedy = by_meshio;
};

constexpr std::array<OtherFormat, 12> other_formats = {{
    {"MFEM", "", "MFEM ", "save it with MFEM's Mesh::PrintVTK, and run 'coppice-convert' on that"},
    {"VTK", ".vtk .vtu ", "# vtk DataFile"},
    {"Abaqus", ".inp ", ""},
    {"Nastran", ".bdf .nas .fem ", ""},
    {"SU2", ".su2 ", "NDIME="},
    {"XDMF", ".xdmf .xmf ", ""},
    {"binary Medit", ".meshb ", ""},
    {"Netgen", ".vol ", "mesh3d"},
    {"Exodus", ".e .exo .ex2 ", "",
     "convert it with 'coppice-convert {0} OUT.msh', which uses meshio and loses the side sets"},
    {"MED", ".med ", ""},
    {"I-deas", ".unv ", "", "convert it with 'gmsh {0} -save -o OUT.msh'"},
    {"CAD and surface", ".step .stp .iges .igs .brep .stl ", "", "mesh its volume with Gmsh"},
}};

std::string unpacked_ending(const std::filesystem::path& path) {
  return ending_of(ending_of(path) == ".gz" ? path.stem() : path);
}

bool lists_ending(std::string_view endings, const std::string& ending) {
  return !ending.empty() && endings.find(ending + " ") != std::string_view::npos;
}

}  // namespace

bool has_mesh_ending(const std::filesystem::path& path) {
  const std::string ending = unpacked_ending(path);
  return lists_ending(".msh .mesh .node .ele .geo ", ending) ||
         std::any_of(other_formats.begin(), other_formats.end(), [&](const OtherFormat& format) {
           return lists_ending(format.endings, ending);
         });
}

// The readers go by the contents, whatever the ending.
void refuse_other_formats(std::string_view contents, const std::filesystem::path& path) {
  for (const char* mark : {"$MeshFormat", "MeshVersionFormatted"}) {
    if (contents.substr(0, 4096).find(mark) != std::string_view::npos) return;
  }
  const std::string ending = unpacked_ending(path);
  if (ending == ".toml") {
    throw Error(path.string() + ": this is a case file, where a mesh belongs; name its mesh");
  }
  for (const OtherFormat& format : other_formats) {
    const bool starts_so = !format.start.empty() && contents.rfind(format.start, 0) == 0;
    if (!starts_so && !lists_ending(format.endings, ending)) continue;
    throw Error(fmt::format("{}: {} files are not supported; {}", path.string(), format.name,
                            fmt::format(fmt::runtime(format.remedy), path.string())));
  }
}

}  // namespace coppice::detail
