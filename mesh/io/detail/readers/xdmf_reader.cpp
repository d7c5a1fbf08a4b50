// XDMF 2 and 3. The first grid is the mesh. Further grids on its points hold tags, as DOLFINx
// writes them.
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/detail/readers/xml_file.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace coppice::detail {
namespace {

struct XdmfType {
  const char* name;
  int code;  // In a mixed topology.
  Topology topology;
  int nodes;  // Or 0, if the file gives them.
};

// A name may end in the number of nodes, as triangle_6 does.
constexpr std::array<XdmfType, 17> xdmf_types = {{{"polyvertex", 1, Topology::point, 0},
                                                  {"polyline", 2, Topology::line, 0},
                                                  {"polygon", 3, Topology::triangle, 0},
                                                  {"triangle", 4, Topology::triangle, 3},
                                                  {"quadrilateral", 5, Topology::quadrilateral, 4},
                                                  {"tetrahedron", 6, Topology::tetrahedron, 4},
                                                  {"pyramid", 7, Topology::pyramid, 5},
                                                  {"wedge", 8, Topology::prism, 6},
                                                  {"hexahedron", 9, Topology::hexahedron, 8},
                                                  {"edge", 34, Topology::line, 3},
                                                  {"quad", 35, Topology::quadrilateral, 9},
                                                  {"tri", 36, Topology::triangle, 6},
                                                  {"quad", 37, Topology::quadrilateral, 8},
                                                  {"tet", 38, Topology::tetrahedron, 10},
                                                  {"wedge", 40, Topology::prism, 15},
                                                  {"hex", 48, Topology::hexahedron, 20},
                                                  {"hex", 50, Topology::hexahedron, 27}}};

// Version 2 may have just "Type".
std::string kind_of(pugi::xml_node node, const char* attribute, const char* by_default) {
  return lower_case(
      node.attribute(attribute).as_string(node.attribute("Type").as_string(by_default)));
}

// The file and the dataset that a <DataItem> in HDF5 names.
std::pair<std::string, std::string> link_in(pugi::xml_node item) {
  const std::string text = XmlFile::text_in(item);
  const std::string_view link = trimmed(text);
  const std::size_t colon = std::min(link.rfind(':'), link.size());
  return {std::string(link.substr(0, colon)),
          std::string(link.substr(std::min(colon + 1, link.size())))};
}

class XdmfReader {
 public:
  XdmfReader(std::string_view contents, const DatasetReader& dataset, MeshBuilder& mesh)
      : file_(mesh.source(), contents, "Xdmf", "XDMF"), mesh_(mesh), dataset_(dataset) {
    mesh_.expect_nodes_in("<Geometry>");
  }

  void read() {
    const pugi::xml_node domain = file_.only_child(file_.root(), "Domain");
    const pugi::xml_node first = mesh_grid(domain);
    const pugi::xml_node geometry = file_.only_child(first, "Geometry");
    read_points(geometry);
    read_elements(first, choose_tags(cell_arrays(first), mesh_));
    for (const pugi::xml_node grid : domain.children("Grid")) {
      if (grid == first || grid.child("Topology").empty()) continue;
      const std::string points = XmlFile::text_in(grid.child("Geometry").child("DataItem"));
      if (!points.empty() && points != XmlFile::text_in(geometry.child("DataItem"))) {
        file_.refuse("there are several meshes; save each in a file of its own");
      }
      const std::vector<CellArray> arrays = cell_arrays(grid);
      if (arrays.size() == 1) read_elements(grid, arrays[0].node);
      if (arrays.size() != 1) note_skipped(grid, "it has not just one array on its cells");
    }
    for (const pugi::xml_node item : domain.children("Information")) read_name(item);
    mesh_.finish("; save the mesh again, with its cells");
  }

 private:
  // In a series, that of the first time.
  [[nodiscard]] pugi::xml_node mesh_grid(pugi::xml_node parent) const {
    while (!parent.child("Grid").empty()) {
      const bool is_series = lower_case(parent.attribute("CollectionType").value()) == "temporal";
      if (parent.parent() != file_.root() && !is_series &&
          !parent.child("Grid").next_sibling("Grid").empty()) {
        file_.refuse("the grid is in several pieces, which share no points; save it as one piece");
      }
      for (const pugi::xml_node grid : parent.children("Grid")) {
        if (!grid.child("Geometry").child("DataItem").empty()) return grid;
      }
      parent = parent.child("Grid");
    }
    file_.refuse("no <Grid> has a <Geometry>; save the mesh again");
  }

  // This reader's share of rows of that width.
  [[nodiscard]] Numbers numbers(pugi::xml_node item, std::size_t width = 1) const {
    const std::string source =
        fmt::format("{}: <{}>", file_.source(), excerpt(item.parent().name()));
    const std::string format = lower_case(item.attribute("Format").as_string("XML"));
    if (kind_of(item, "ItemType", "uniform") != "uniform" || !item.attribute("Reference").empty() ||
        (format != "xml" && format != "hdf")) {
      file_.refuse(
          "a <DataItem> is no plain array in XML or HDF5; convert the mesh with "
          "'coppice-convert FILE OUT.msh', or save it again from ParaView as .vtu");
    }
    const auto share = [&](std::size_t count) {
      const auto [first, end] = mesh_.share_of(count / width);
      return std::pair{first * width, end == count / width ? count : end * width};
    };
    const auto link = format == "xml" ? std::pair<std::string, std::string>() : link_in(item);
    Numbers result = format == "xml" ? Numbers::in_text(source, XmlFile::text_in(item))
                                     : dataset_(link.first, link.second, share);
    double count = 1;
    for (const double extent :
         Numbers::in_text(source, item.attribute("Dimensions").value()).values)
      count *= extent;
    if (count != static_cast<double>(result.full_size())) {
      result.refuse(
          fmt::format("it holds {} numbers, and its Dimensions say {}", result.full_size(), count));
    }
    return result;
  }

  void read_points(pugi::xml_node geometry) {
    const std::string type = kind_of(geometry, "GeometryType", "xyz");
    const bool is_split = type == "x_y" || type == "x_y_z";
    if (!is_split && type != "xy" && type != "xyz") {
      file_.refuse(
          fmt::format("the geometry '{}' is not known; save the mesh as XYZ", excerpt(type)));
    }
    const std::size_t width = type.back() == 'z' ? 3 : 2;
    Numbers all;
    if (is_split) {
      for (const pugi::xml_node item : geometry.children("DataItem")) {
        const Numbers part = numbers(item);
        all.values.insert(all.values.end(), part.values.begin(), part.values.end());
      }
      all.source = file_.source() + ": <Geometry>";
    } else {
      all = numbers(file_.only_child(geometry, "DataItem"), width);
    }
    const auto count = static_cast<std::size_t>(
        Numbers::in_text(all.source, geometry.child("DataItem").attribute("Dimensions").value())
            .whole(0));
    // The first extent counts the points, unless the array is flat.
    const std::size_t points = !is_split && count == all.full_size() ? count / width : count;
    all.check_size(points, width);
    const std::size_t first = all.skipped_before / width;
    mesh_.skip_nodes(first);
    for (std::size_t i = 0; i < all.size() / width; ++i) {
      std::array<double, 3> x{};
      for (std::size_t d = 0; d < width; ++d)
        x[d] = all.values[is_split ? d * points + i : i * width + d];
      mesh_.add_node(static_cast<std::int64_t>(first + i), x);
    }
  }

  static std::vector<CellArray> cell_arrays(pugi::xml_node grid) {
    std::vector<CellArray> arrays;
    for (const pugi::xml_node array : grid.children("Attribute")) {
      if (lower_case(array.attribute("Center").value()) != "cell" ||
          kind_of(array, "AttributeType", "scalar") != "scalar") {
        continue;
      }
      const pugi::xml_node item = array.child("DataItem");
      const std::string type =
          item.attribute("NumberType").as_string(item.attribute("DataType").as_string("Float"));
      arrays.push_back({array, lower_case(type) != "float"});
    }
    return arrays;
  }

  template <class Matches>
  const XdmfType& type_where(const Matches& matches, const std::string& name) const {
    const auto* found = std::find_if(xdmf_types.begin(), xdmf_types.end(), matches);
    if (found != xdmf_types.end()) return *found;
    file_.refuse(fmt::format("the topology '{}' is not known; mesh with triangles or tetrahedra",
                             excerpt(name)));
  }

  [[nodiscard]] ElementType element(const XdmfType& kind, std::int64_t nodes) const {
    const bool is_many = kind.nodes == 0 && nodes != static_cast<int>(kind.topology) + 1;
    const auto type = element_with(kind.topology, nodes);
    if (type && !is_many) return *type;
    file_.refuse(
        fmt::format("a {} has {} nodes; mesh with triangles or tetrahedra", kind.name, nodes));
  }

  // Null if it is mixed.
  [[nodiscard]] std::optional<ElementType> uniform_type(pugi::xml_node topology) const {
    const std::string name = kind_of(topology, "TopologyType", "");
    if (name == "mixed") return std::nullopt;
    const std::size_t end = name.find('_');
    const XdmfType& kind =
        type_where([&](const XdmfType& t) { return t.name == name.substr(0, end); }, name);
    const int usual = kind.nodes > 0 ? kind.nodes : static_cast<int>(kind.topology) + 1;
    return element(
        kind, end != std::string::npos
                  ? Numbers::in_text(file_.source(), name.substr(end + 1)).whole(0)
                  : static_cast<std::int64_t>(file_.count(topology, "NodesPerElement", usual)));
  }

  void read_elements(pugi::xml_node grid, pugi::xml_node tag_array) {
    const pugi::xml_node topology = file_.only_child(grid, "Topology");
    if (!topology.attribute("Order").empty()) {
      file_.refuse("<Topology> has an Order of its own; save the mesh without one");
    }
    const std::optional<ElementType> uniform = uniform_type(topology);
    const bool is_further =
        std::string_view(grid.attribute("Name").value()) == xdmf_further_regions;
    if (uniform && !tag_array.empty() && !is_further &&
        std::exchange(is_tagged_[uniform->dimension], true)) {
      return note_skipped(grid, "an earlier grid has tags of that dimension");
    }
    const auto base = static_cast<std::uint32_t>(file_.count(topology, "BaseOffset", 0));
    const std::size_t width = uniform ? uniform->nodes : 1;
    const Numbers nodes = numbers(file_.only_child(topology, "DataItem"), width);
    const Numbers tags =
        tag_array.empty() ? Numbers() : numbers(file_.only_child(tag_array, "DataItem"));
    if (uniform) mesh_.skip_elements(*uniform, nodes.skipped_before / width);
    std::size_t count = 0;
    for (std::size_t at = 0; at < nodes.size(); ++count) {
      mesh_.set_element(uniform ? *uniform : mixed_type(nodes, at),
                        [&] { return nodes.whole(at++) - base; });
      mesh_.add_element(tag_array.empty() ? 0 : tags.tag(count));
    }
    if (uniform) mesh_.skip_elements(*uniform, nodes.skipped_after / width);
    count += (nodes.skipped_before + nodes.skipped_after) / width;
    if (!tag_array.empty()) tags.check_size(count);
    if (const std::size_t announced = file_.count(topology, "NumberOfElements", count);
        announced != count) {
      nodes.refuse(fmt::format("it holds {} elements, and announces {}", count, announced));
    }
  }

  ElementType mixed_type(const Numbers& nodes, std::size_t& at) const {
    const std::int64_t code = nodes.whole(at++);
    const XdmfType& kind =
        type_where([&](const XdmfType& t) { return t.code == code; }, std::to_string(code));
    return element(kind, kind.nodes > 0 ? kind.nodes : nodes.whole(at++));
  }

  void read_name(pugi::xml_node item) {
    if (std::string_view(item.attribute("Name").value()) != xdmf_group_name) return;
    Scanner in(file_.source(), item.attribute("Value").value());
    in.enter("the name of a group");
    const std::int64_t dimension = in.integer();
    const auto tag = static_cast<int>(in.integer());
    if (dimension >= 0 && dimension <= 3 && !in.ahead().empty())
      mesh_.name_tag(static_cast<int>(dimension), tag, in.ahead().substr(1));
  }

  void note_skipped(pugi::xml_node grid, const char* reason) {
    mesh_.note(fmt::format("the grid '{}' is not used, since {}",
                           excerpt(grid.attribute("Name").value()), reason));
  }

  XmlFile file_;
  MeshBuilder& mesh_;
  const DatasetReader& dataset_;
  std::array<bool, 4> is_tagged_{};
};

}  // namespace

void read_xdmf(std::string_view contents, const DatasetReader& dataset, MeshBuilder& mesh) {
  XdmfReader(contents, dataset, mesh).read();
}

XdmfLayout xdmf_layout(std::string_view contents, const std::string& source) {
  const XmlFile file(source, contents, "Xdmf", "XDMF");
  XdmfLayout layout;
  std::vector<pugi::xml_node> waiting = {file.root()};
  while (!waiting.empty()) {
    const pugi::xml_node node = waiting.back();
    waiting.pop_back();
    waiting.insert(waiting.end(), node.begin(), node.end());
    const std::string_view name = node.name();
    const bool is_in_hdf5 = lower_case(node.attribute("Format").value()) == "hdf";
    if (name == "DataItem" && is_in_hdf5) layout.files.insert(link_in(node).first);
    if ((name == "DataItem" && !is_in_hdf5) ||
        (name == "Topology" && kind_of(node, "TopologyType", "") == "mixed") ||
        (name == "Geometry" && kind_of(node, "GeometryType", "").rfind("x_", 0) == 0)) {
      layout.can_skip = false;
    }
  }
  return layout;
}

}  // namespace coppice::detail
