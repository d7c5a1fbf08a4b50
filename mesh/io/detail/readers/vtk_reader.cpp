// VTK's XML unstructured grids, in one piece.
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/detail/readers/vtk_arrays.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

ElementType vtk_element(std::int64_t code, std::int64_t nodes, const Numbers& types) {
  using T = Topology;
  // With their nodes, or 0 if the order is free.
  static const std::map<std::int64_t, std::pair<T, int>> known = {
      {1, {T::point, 1}},          {3, {T::line, 2}},           {21, {T::line, 3}},
      {68, {T::line, 0}},          {5, {T::triangle, 3}},       {22, {T::triangle, 6}},
      {34, {T::triangle, 7}},      {69, {T::triangle, 0}},      {10, {T::tetrahedron, 4}},
      {24, {T::tetrahedron, 10}},  {71, {T::tetrahedron, 0}},   {8, {T::quadrilateral, 4}},
      {9, {T::quadrilateral, 4}},  {23, {T::quadrilateral, 8}}, {28, {T::quadrilateral, 9}},
      {70, {T::quadrilateral, 0}}, {11, {T::hexahedron, 8}},    {12, {T::hexahedron, 8}},
      {25, {T::hexahedron, 20}},   {29, {T::hexahedron, 27}},   {72, {T::hexahedron, 0}},
      {13, {T::prism, 6}},         {26, {T::prism, 15}},        {73, {T::prism, 0}},
      {14, {T::pyramid, 5}},       {27, {T::pyramid, 13}}};
  constexpr int polygon = 7;
  const auto found = known.find(code == polygon && nodes == 3 ? 5 : code);
  if (found == known.end()) {
    types.refuse(
        fmt::format("cell type {} is not known, so mesh with triangles or tetrahedra", code));
  }
  const auto [topology, expected] = found->second;
  const auto type = element_with(topology, nodes);
  if (!type || (expected != 0 && nodes != expected)) {
    types.refuse(fmt::format("a cell of type {} has {} nodes by the offsets", code, nodes));
  }
  return *type;
}

class VtkReader {
 public:
  VtkReader(std::string_view contents, MeshBuilder& mesh)
      : file_(mesh.source(), contents), mesh_(mesh) {
    mesh_.expect_nodes_in("<Points>");
  }

  void read() {
    if (const std::string_view type = file_.root().attribute("type").value();
        type != "UnstructuredGrid") {
      file_.refuse(
          fmt::format("this VTK file has the type '{}'; save the mesh as an "
                      "UnstructuredGrid, in one .vtu file",
                      excerpt(type)));
    }
    const pugi::xml_node grid = file_.only_child(file_.root(), "UnstructuredGrid");
    if (!grid.child("Piece").next_sibling("Piece").empty()) {
      file_.refuse("the grid is in several pieces, which share no points; save it as one piece");
    }
    const pugi::xml_node piece = file_.only_child(grid, "Piece");
    read_points(piece);
    read_cells(piece);
    for (const pugi::xml_node array : grid.child("FieldData").children("DataArray")) {
      if (std::string_view(array.attribute("Name").value()) == vtk_groups_name) {
        read_groups(file_.numbers(array));
      } else if (is_whole(array)) {
        read_name(array);
      }
    }
    mesh_.finish("; save the mesh again, with its cells");
  }

 private:
  static bool is_whole(pugi::xml_node array) {
    return std::string_view(array.attribute("type").value()).find("Int") != std::string_view::npos;
  }

  void read_points(pugi::xml_node piece) {
    points_ = file_.count(piece, "NumberOfPoints");
    const pugi::xml_node array = file_.only_child(file_.only_child(piece, "Points"), "DataArray");
    const std::size_t width = file_.count(array, "NumberOfComponents", 3) == 2 ? 2 : 3;
    const Numbers numbers = file_.numbers(array);
    numbers.check_size(points_, width);
    for (std::size_t i = 0; i < points_; ++i) {
      const double* x = &numbers.values[i * width];
      mesh_.add_node(static_cast<std::int64_t>(i), {x[0], x[1], width == 3 ? x[2] : 0});
    }
  }

  void read_cells(pugi::xml_node piece) {
    const auto part = [&](const char* name) {
      const pugi::xml_node array =
          file_.only_child(piece, "Cells").find_child_by_attribute("DataArray", "Name", name);
      if (array.empty())
        file_.refuse(fmt::format("<Cells> has no '{}'; save the mesh again", name));
      return file_.numbers(array);
    };
    const std::size_t cells = file_.count(piece, "NumberOfCells");
    connectivity_ = part("connectivity");
    offsets_ = part("offsets");
    types_ = part("types");
    offsets_.check_size(cells);
    types_.check_size(cells);
    if (cells > 0) connectivity_.check_size(offsets_.whole(cells - 1));

    std::vector<CellArray> arrays;
    for (const pugi::xml_node array : piece.child("CellData").children("DataArray")) {
      if (file_.count(array, "NumberOfComponents", 1) == 1)
        arrays.push_back({array, is_whole(array)});
    }
    const pugi::xml_node chosen = choose_tags(arrays, mesh_);
    const Numbers tags = chosen.empty() ? Numbers() : file_.numbers(chosen);
    if (!chosen.empty()) tags.check_size(cells);
    for (std::size_t cell = 0; cell < cells; ++cell) {
      set_element(cell);
      mesh_.add_element(chosen.empty() ? 0 : tags.tag(cell));
    }
  }

  void set_element(std::size_t cell) {
    const std::int64_t code = types_.whole(cell);
    std::int64_t at = cell == 0 ? 0 : offsets_.whole(cell - 1);
    mesh_.set_element(vtk_element(code, offsets_.whole(cell) - at, types_),
                      [&] { return connectivity_.whole(at++); });
  }

  void read_groups(const Numbers& rows) {
    rows.check_size(rows.size() / 3, 3);
    const std::size_t last = rows.size() - 3;
    if (static_cast<std::size_t>(rows.whole(last)) != types_.size() ||
        static_cast<std::size_t>(rows.whole(last + 1)) != points_) {
      mesh_.note(
          "another program has changed the mesh, so its groups of facets, curves and "
          "points are left out; for those, read the file that Coppice wrote");
      return;
    }
    for (std::size_t at = 0; at < last; at += 3) {
      set_element(rows.whole(at));
      mesh_.add_part(rows.tag(at + 1), rows.tag(at + 2));
    }
  }

  // As meshio has Gmsh's names: an array of the tag and the dimension.
  void read_name(pugi::xml_node array) {
    if (file_.count(array, "NumberOfTuples", 2) > 2) return;
    const Numbers pair = file_.numbers(array);
    if (pair.size() != 2 || pair.values[1] < 0 || pair.values[1] > 3) return;
    mesh_.name_tag(pair.tag(1), pair.tag(0), array.attribute("Name").value());
  }

  VtkFile file_;
  MeshBuilder& mesh_;
  std::size_t points_ = 0;
  Numbers connectivity_;
  Numbers offsets_;
  Numbers types_;
};

}  // namespace

void read_vtu(std::string_view contents, MeshBuilder& mesh) {
  VtkReader(contents, mesh).read();
}

}  // namespace coppice::detail
