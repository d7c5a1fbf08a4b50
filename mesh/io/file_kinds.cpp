#include <coppice/mesh/io/file_kinds.hpp>

#include <coppice/mesh/io/files.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* by_converter =
    "convert it with 'coppice-convert {0} OUT.msh', which keeps the tags";

struct KnownFormat {
  MeshFormat format;
  std::string_view endings;  // Each is followed by a space.
  std::string_view mark;     // Near the start of the contents, if that tells.
};

constexpr std::array<KnownFormat, 6> known_formats = {{
    {MeshFormat::gmsh, ".msh ", "$MeshFormat"},
    {MeshFormat::medit, ".mesh ", "MeshVersionFormatted"},
    {MeshFormat::vtu, ".vtu ", "<VTKFile type=\"UnstructuredGrid\""},
    {MeshFormat::xdmf, ".xdmf .xmf ", "<Xdmf"},
    {MeshFormat::abaqus, ".inp ", ""},
    {MeshFormat::exodus, ".e .exo .ex2 .exoii .g .gen ", ""},
}};

struct OtherFormat {
  const char* name;
  std::string_view endings;
  std::string_view start;  // Of the contents, if that tells.
  const char* remedy = by_converter;
};

constexpr std::array<OtherFormat, 12> other_formats = {{
    {"MFEM", "", "MFEM "},
    {"legacy VTK", ".vtk ", "# vtk DataFile"},
    {"parallel VTK", ".pvtu ", "", "their pieces share no points, so write one .vtu instead"},
    {"VTK series", ".pvd ", "", "name one of the .vtu files that it lists"},
    {"Nastran", ".bdf .nas .fem ", ""},
    {"SU2", ".su2 ", "NDIME="},
    {"binary Medit", ".meshb ", ""},
    {"Netgen", ".vol ", "mesh3d"},
    {"MED", ".med ", ""},
    {"I-deas", ".unv ", "", "convert it with 'gmsh {0} -save -o OUT.msh'"},
    {"CGNS, Ansys and Gambit", ".cgns .cdb .cas .neu ", "",
     "export the mesh as Abaqus input or Exodus II"},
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
  const auto has_ending = [&](const auto& format) { return lists_ending(format.endings, ending); };
  return lists_ending(".node .ele .geo ", ending) ||
         std::any_of(known_formats.begin(), known_formats.end(), has_ending) ||
         std::any_of(other_formats.begin(), other_formats.end(), has_ending);
}

MeshFormat mesh_format_of(std::string_view contents, const std::filesystem::path& path) {
  for (const KnownFormat& known : known_formats) {
    if (!known.mark.empty() && contents.substr(0, 4096).find(known.mark) != std::string_view::npos)
      return known.format;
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
  for (const KnownFormat& known : known_formats) {
    if (lists_ending(known.endings, ending)) return known.format;
  }
  return MeshFormat::gmsh;
}

}  // namespace coppice::detail
