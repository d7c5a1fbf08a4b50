// Medit's text format: keywords, each with a count and that many rows that end in a tag.
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/parse.hpp>

#include <fmt/format.h>

#include <cctype>

namespace coppice {
namespace {

const std::map<std::string, detail::ElementType>& element_keywords() {
  static const std::map<std::string, detail::ElementType> types = {
      {"edges", {1, 2}},
      {"edgesp2", {1, 3}},
      {"triangles", {2, 3}},
      {"trianglesp2", {2, 6}},
      {"tetrahedra", {3, 4}},
      {"tetrahedrap2", {3, 10}},
      {"quadrilaterals", {2, 4, "quadrilaterals"}},
      {"quadrilateralsq2", {2, 9, "quadrilaterals"}},
      {"hexahedra", {3, 8, "hexahedra"}},
      {"hexahedraq2", {3, 27, "hexahedra"}},
      {"prisms", {3, 6, "prisms"}},
      {"pentahedra", {3, 6, "prisms"}},
      {"pyramids", {3, 5, "pyramids"}}};
  return types;
}

}  // namespace

void detail::read_medit(std::string_view contents, MeshBuilder& mesh) {
  Scanner in(mesh.source(), contents, detail::Scanner::Comments::after_hash);
  mesh.expect_nodes_in("Vertices");
  if (in.at_end() || detail::lower_case(in.word()) != "meshversionformatted") {
    mesh.refuse(
        "this is not a Medit mesh in text form, as it does not start with MeshVersionFormatted; "
        "save it as one, or as a Gmsh mesh");
  }
  std::int64_t dimension = 0;
  std::string keyword;
  for (bool skipping = true; keyword != "end" && !in.at_end();) {
    const std::string_view word = in.word();
    if (std::isalpha(static_cast<unsigned char>(word[0])) == 0) {
      if (skipping) continue;
      in.fail(
          fmt::format("found '{}' where a keyword should be: the section above holds more "
                      "than its count says; save the mesh again",
                      detail::excerpt(word)));
    }
    keyword = detail::lower_case(word);
    in.enter(detail::excerpt(word));
    const auto type = element_keywords().find(keyword);
    skipping = keyword != "vertices" && type == element_keywords().end();
    if (keyword == "dimension") dimension = in.integer();
    if (skipping) continue;
    if (dimension != 2 && dimension != 3) {
      in.fail("the dimension is missing or wrong; write Dimension 2 or Dimension 3 above");
    }
    for (std::size_t row = 1, rows = in.count(); row <= rows; ++row) {
      if (keyword == "vertices") {
        mesh.read_node(in, static_cast<std::int64_t>(row), static_cast<int>(dimension));
        in.real();
      } else {
        mesh.read_nodes_of(in, type->second);
        mesh.add_element(static_cast<int>(in.integer()));
      }
    }
  }
  if (keyword != "end") mesh.note("there is no End, so the file may be cut off");
  mesh.finish("; save the mesh again, with its Triangles or Tetrahedra");
}

CoarseMesh parse_medit(std::string_view contents, const std::string& source) {
  return detail::build_mesh(source, [&](auto& mesh) { detail::read_medit(contents, mesh); });
}

}  // namespace coppice
