// The files of Triangle and TetGen. Each has a line of counts, and then one numbered row to a line.
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/parse.hpp>

#include <fmt/format.h>

#include <cmath>

namespace coppice {
namespace {

using detail::MeshBuilder;
using detail::Scanner;

Scanner scanner_for(const NamedText& file, const char* section) {
  Scanner in(file.source, file.contents, Scanner::Comments::after_hash);
  in.enter(section);
  return in;
}

// The count of rows, and the rest of its line. What is left out is 0.
std::pair<std::size_t, std::array<std::int64_t, 3>> read_heading(Scanner& in) {
  const std::size_t rows = in.count();
  std::array<std::int64_t, 3> rest{};
  for (std::int64_t& value : rest) value = in.at_end_of_line() ? 0 : in.integer();
  return {rows, rest};
}

// Calls read_row(the row's number) for each, and passes over any further columns.
template <class ReadRow>
void read_rows(Scanner& in, std::size_t rows, const ReadRow& read_row) {
  for (; rows > 0; --rows) {
    const std::int64_t number = in.integer(8);
    in.stay_on_line(true);
    read_row(number);
    in.stay_on_line(false);
    in.rest_of_line();
  }
}

void expect_end(Scanner& in) {
  if (!in.at_end()) in.fail("there are more rows than the first line says; correct its count");
}

// Returns the dimension, and whether the nodes' markers tell boundaries apart.
std::pair<int, bool> read_nodes(const NamedText& file, MeshBuilder& mesh) {
  Scanner in = scanner_for(file, "the list of nodes");
  const auto heading = read_heading(in);
  const std::int64_t dimension = heading.second[0];
  if (dimension != 2 && dimension != 3) {
    in.fail("the dimension is missing or wrong; write 2 or 3 after the number of nodes");
  }
  std::set<std::int64_t> markers = {0};
  read_rows(in, heading.first, [&](std::int64_t number) {
    mesh.read_node(in, number, static_cast<int>(dimension));
    for (std::int64_t k = 0; k < heading.second[1] && !in.at_end_of_line(); ++k) in.real();
    if (heading.second[2] != 0 && !in.at_end_of_line()) markers.insert(in.integer());
  });
  expect_end(in);
  return {static_cast<int>(dimension), markers.size() > 2};
}

// Returns whether the cells are of second order.
bool read_cells(const NamedText& file, int dimension, MeshBuilder& mesh) {
  Scanner in = scanner_for(file, "the list of cells");
  const auto heading = read_heading(in);
  const std::int64_t nodes = heading.second[0] == 0 ? dimension + 1 : heading.second[0];
  const bool is_curved = nodes == (dimension == 2 ? 6 : 10);
  if (nodes != dimension + 1 && !is_curved) {
    in.fail(fmt::format("a cell has {} nodes in {}-D; mesh with {}", nodes, dimension,
                        dimension == 2 ? "triangles" : "tetrahedra"));
  }
  bool has_fractions = false;
  read_rows(in, heading.first, [&](std::int64_t /*number*/) {
    mesh.read_nodes_of(in, {dimension, static_cast<int>(nodes)});
    double region = 0;  // Both programs put it after any other attributes.
    for (std::int64_t k = 0; k < heading.second[1]; ++k) region = in.real();
    const bool is_whole = region == std::floor(region) && std::abs(region) < 0x1p31;
    has_fractions = has_fractions || !is_whole;
    mesh.add_element(is_whole ? static_cast<int>(region) : 0);
  });
  expect_end(in);
  if (has_fractions)
    mesh.note("attributes of cells that are no whole numbers are not used as tags");
  return is_curved;
}

void read_facets(const NamedText& file, const detail::ElementType& type, MeshBuilder& mesh) {
  Scanner in = scanner_for(file, "the list of facets");
  auto heading = read_heading(in);
  const bool is_poly = heading.second[0] == 2;
  if (is_poly && heading.first > 0) {
    mesh.note(file.source + " has nodes of its own, so its markers are not used");
    return;
  }
  if (is_poly) heading = read_heading(in);
  if (heading.second[0] == 0) return;  // There are no markers.
  read_rows(in, heading.first, [&](std::int64_t /*number*/) {
    mesh.read_nodes_of(in, type);
    mesh.add_element(static_cast<int>(in.integer()));
  });
  if (!is_poly) expect_end(in);
}

}  // namespace

void detail::read_triangle(const NamedText& nodes, const NamedText& cells,
                           const std::function<std::optional<NamedText>(int)>& facets,
                           MeshBuilder& mesh) {
  mesh.expect_nodes_in(nodes.source);
  const auto [dimension, has_markers] = read_nodes(nodes, mesh);
  const bool is_curved = read_cells(cells, dimension, mesh);
  if (const std::optional<NamedText> file = facets ? facets(dimension) : std::nullopt) {
    // Only TetGen lists the further nodes of a facet.
    read_facets(*file, {dimension - 1, is_curved && dimension == 3 ? 6 : dimension}, mesh);
  } else if (has_markers) {
    mesh.note(fmt::format("markers of nodes are not used; for boundary tags, put the {} file here",
                          dimension == 2 ? ".edge or .poly" : ".face"));
  }
  if (!mesh.has_simplices(dimension)) mesh.refuse("there are no cells; make the mesh again");
  mesh.finish("");
}

CoarseMesh parse_triangle(const NamedText& nodes, const NamedText& cells,
                          const std::function<std::optional<NamedText>(int)>& facets) {
  return detail::build_mesh(cells.source,
                            [&](auto& mesh) { detail::read_triangle(nodes, cells, facets, mesh); });
}

}  // namespace coppice
