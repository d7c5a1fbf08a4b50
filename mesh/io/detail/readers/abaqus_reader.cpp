// The mesh in an Abaqus or CalculiX input file: flat, or one instance of one part.
#include <coppice/kernels/core/point.hpp>
#include <coppice/mesh/io/detail/readers/abaqus_sets.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace coppice::detail {
namespace {

bool is_among(const std::string& word, std::string_view words) {
  return words.find(" " + word + " ") != std::string_view::npos;
}

// A type is a family and the number of nodes, as C3D10 is. For lines and points, the data tells the
// nodes, and this gives 0.
std::optional<ElementType> abaqus_type(const std::string& name) {
  const std::size_t end = name.find_last_of("0123456789") + 1;
  const std::size_t start = end == 0 ? 0 : name.find_last_not_of("0123456789", end - 1) + 1;
  const std::string family = name.substr(0, end == 0 ? name.size() : start);
  if (is_among(family, " mass rotaryi spring ")) return ElementType{0, 0};
  if (is_among(family, " t2d t3d b dc1d r2d rb2d rb3d pipe springa ")) return ElementType{1, 0};
  const int nodes = name == "stri65" ? 6 : end - start > 2 ? 0 : std::atoi(name.c_str() + start);
  if (is_among(family, " c3d dc3d ac3d emc3d dcc3d ")) {
    return element_with(nodes == 4 || nodes == 10   ? Topology::tetrahedron
                        : nodes == 5                ? Topology::pyramid
                        : nodes == 6 || nodes == 15 ? Topology::prism
                                                    : Topology::hexahedron,
                        nodes);
  }
  if (!is_among(family, " cps cpe cpeg cax dcax dc2d ac2d emc2d s ds stri m3d r3d sfm3d "))
    return std::nullopt;
  return element_with(nodes == 3 || nodes == 6 ? Topology::triangle : Topology::quadrilateral,
                      nodes);
}

// A translation, and then a turn about the axis from one point to another.
struct Placement {
  Point<3> shift{};
  Point<3> origin{};
  Point<3> axis{};
  double angle = 0;

  [[nodiscard]] std::array<double, 3> of(Point<3> p) const {
    p = p + shift;
    if (angle != 0) {
      const Point<3> arm = p - origin;
      p = origin + std::cos(angle) * arm + std::sin(angle) * cross(axis, arm) +
          (1 - std::cos(angle)) * dot(axis, arm) * axis;
    }
    return {p[0], p[1], p[2]};
  }
};

class AbaqusReader {
 public:
  AbaqusReader(std::string_view contents, MeshBuilder& mesh)
      : deck_(mesh.source(), contents), sets_(deck_, 4 * contents.size() + 10'000), mesh_(mesh) {
    mesh_.expect_nodes_in("*NODE");
    if (!contents.empty() && contents.back() != '\n' && contents.back() != '\r') {
      mesh_.note("the last line has no end, so the file may be cut off");
    }
  }

  void read() {
    if (deck_.next_line())
      deck_.place().fail(
          "this is no Abaqus input, as it starts with no keyword; check the file's ending");
    while (deck_.next_keyword()) read_keyword(deck_.keyword());
    if (!skipped_.empty()) {
      mesh_.note(fmt::format("only the mesh and its sets are read, and not *{}",
                             fmt::join(skipped_, ", *")));
    }
    for (const auto& [number, position] : nodes_) mesh_.add_node(number, placement_.of(position));
    list_elements();
    list_sets();
    mesh_.finish("; save the mesh again, with its *ELEMENT lines");
  }

 private:
  using Kind = AbaqusSet::Kind;

  struct Element {
    std::int64_t number;
    ElementType type;
    std::size_t first;  // In connectivity_.
    bool is_shell;
  };

  void read_keyword(const std::string& keyword) {
    const bool is_in_assembly = !sets_.is_in_part && !sets_.instance.empty();
    if (keyword == "node") {
      if (!is_in_assembly) read_nodes();
    } else if (keyword == "element") {
      if (is_in_assembly) refuse_assembly();
      read_elements();
    } else if (keyword == "nset" || keyword == "elset") {
      sets_.read_set(keyword == "nset" ? Kind::nodes : Kind::elements);
    } else if (keyword == "surface" && !deck_.has("combine") && !deck_.has("crop") &&
               is_among(lower_case(deck_.parameter("type")), "  element node ")) {
      sets_.read_surface();
    } else if (is_among(keyword, " part endpart instance endinstance ")) {
      sets_.is_in_part = keyword.rfind("end", 0) != 0;
      if (keyword == "part" && parts_++ > 0) refuse_assembly();
      if (keyword == "instance") read_instance();
    } else if (is_among(keyword, " include import ngen nfill ncopy nmap elgen elcopy ") ||
               (keyword == "system" && deck_.next_line())) {
      deck_.place().fail(fmt::format(
          "*{} is not supported; list the nodes, elements and sets plainly in one file", keyword));
    } else if (!is_among(keyword, " heading preprint assembly endassembly system ")) {
      skipped_.insert(excerpt(keyword));
    }
  }

  [[noreturn]] void refuse_assembly() const {
    deck_.place().fail(
        "only one instance of one part is supported; merge the instances, or write "
        "the input file without parts and assemblies");
  }

  void read_instance() {
    if (!sets_.instance.empty()) refuse_assembly();
    deck_.allow_only("name part ");
    sets_.instance = deck_.has("name") ? deck_.parameter("name") : "instance";
    const auto point_at = [&](std::size_t first, std::size_t count) {
      const std::vector<std::string_view>& fields = deck_.fields();
      if (fields.size() != count)
        deck_.place().fail(
            fmt::format("this line of *INSTANCE needs {} numbers; correct it", count));
      return Point<3>{{deck_.real(fields[first]), deck_.real(fields[first + 1]),
                       deck_.real(fields[first + 2])}};
    };
    if (deck_.next_line()) placement_.shift = point_at(0, 3);
    if (!deck_.next_line()) return;
    placement_.origin = point_at(0, 7);
    const Point<3> axis = point_at(3, 7) - placement_.origin;
    placement_.axis = (1 / std::sqrt(dot(axis, axis))) * axis;
    placement_.angle = deck_.real(deck_.fields()[6]) * std::acos(-1.0) / 180;
  }

  std::optional<std::size_t> set_of_keyword(Kind kind, const char* parameter) {
    if (!deck_.has(parameter)) return std::nullopt;
    return sets_.named(kind, deck_.parameter(parameter));
  }

  void read_nodes() {
    deck_.allow_only(lower_case(deck_.parameter("system")) == "r" ? "nset system " : "nset ");
    const auto set = set_of_keyword(Kind::nodes, "nset");
    for (std::size_t width = 0; deck_.next_line();) {
      const std::vector<std::string_view>& fields = deck_.fields();
      if (width == 0) width = fields.size();
      if (fields.size() != width || width < 3 || width > 4) {
        deck_.place().fail(
            "this node has too few or too many fields; give each its number and the "
            "same 2 or 3 coordinates, with decimal points");
      }
      auto& [number, position] = nodes_.emplace_back(deck_.whole(fields[0]), Point<3>{});
      for (std::size_t d = 1; d < width; ++d) position.values[d - 1] = deck_.real(fields[d]);
      if (set) sets_.add(*set, {number, number});
    }
  }

  void read_elements() {
    deck_.allow_only("type elset ");
    const std::string name = lower_case(deck_.parameter("type"));
    const std::optional<ElementType> kind = abaqus_type(name);
    if (!kind) {
      deck_.place().fail(
          fmt::format("the element type '{}' is not known; mesh with triangles or "
                      "tetrahedra, such as CPS3 or C3D10",
                      excerpt(deck_.parameter("type"))));
    }
    if (name.find("cax") != std::string::npos)
      mesh_.note("axisymmetric elements are read as plane ones");
    const bool is_shell = kind->dimension == 2 && (name[0] == 's' || name.rfind("ds", 0) == 0 ||
                                                   name.find("3d") != std::string::npos);
    const auto set = set_of_keyword(Kind::elements, "elset");
    if (set && deck_.is_from_gmsh()) gmsh_entities_.insert(*set);
    while (deck_.next_line()) {
      const std::size_t first = connectivity_.size();
      const std::int64_t number = deck_.whole(deck_.fields()[0]);
      std::int64_t count = 0;
      std::size_t field = 1;
      do {
        for (; field < deck_.fields().size(); ++field, ++count)
          connectivity_.push_back(deck_.whole(deck_.fields()[field]));
        field = 0;
      } while (count < kind->nodes && deck_.ends_in_comma() && deck_.next_line());
      const auto type = kind->nodes > 0
                            ? kind
                            : element_with(count == 1 ? Topology::point : Topology::line, count);
      if (!type || type->nodes != count || (kind->nodes == 0 && count > 3)) {
        deck_.place().fail(fmt::format(
            "element {} has {} nodes, which its type has not; correct it", number, count));
      }
      elements_.push_back({number, *type, first, is_shell});
      if (set) sets_.add(*set, {number, number});
    }
  }

  // Abaqus lists a line's middle node second, and meshio third.
  void put_ends_first(std::int64_t* nodes) const {
    const auto squared_length = [&](int a, int b) {
      const std::array<double, 3>& p = mesh_.position_of(nodes[a]);
      const std::array<double, 3>& q = mesh_.position_of(nodes[b]);
      return squared_distance(Point<3>{{p[0], p[1], p[2]}}, Point<3>{{q[0], q[1], q[2]}});
    };
    if (squared_length(0, 2) > squared_length(0, 1)) std::swap(nodes[1], nodes[2]);
  }

  void set_element(const Element& element) {
    std::size_t at = element.first;
    mesh_.set_element(element.type, [&] { return connectivity_[at++]; });
  }

  void list_elements() {
    for (const Element& element : elements_) {
      if (element.type.dimension == 1 && element.type.nodes == 3)
        put_ends_first(&connectivity_[element.first]);
      set_element(element);
      mesh_.add_element(0);
    }
    std::sort(elements_.begin(), elements_.end(),
              [](const Element& a, const Element& b) { return a.number < b.number; });
    for (const Element& element : elements_) {
      if (!element_numbers_.empty() && element_numbers_.back() == element.number) {
        mesh_.refuse(fmt::format("element {} is listed twice; give each element its own number",
                                 element.number));
      }
      element_numbers_.push_back(element.number);
    }
  }

  // Gmsh calls a group that has no name by its dimension and tag.
  static int tag_in_name(const std::string& name) {
    for (const std::string_view start :
         {"PhysicalPoint", "PhysicalLine", "PhysicalSurface", "PhysicalVolume"}) {
      if (name.rfind(start, 0) != 0) continue;
      const std::string digits = name.substr(start.size());
      if (AbaqusDeck::is_number(digits) && digits.size() < 10) return std::stoi(digits);
    }
    return 0;
  }

  void list_elements_of(const AbaqusSet& set) {
    constexpr std::array<std::array<unsigned, 7>, 4> faces = {
        {{1}, {3}, {7, 3, 6, 5}, {15, 7, 11, 14, 13}}};
    std::array<int, 4> tags{};
    sets_.for_members(set, element_numbers_, [&](std::size_t i, int face) {
      if (face > 0 && set.has_solid_faces && elements_[i].is_shell) {
        mesh_.refuse(
            fmt::format("the surface '{}' names sides of shells by S and a number, which programs "
                        "count differently; name the edges E1 to E3",
                        excerpt(set.name)));
      }
      set_element(elements_[i]);
      const unsigned corners = faces[elements_[i].type.dimension][face];
      const int dimension = std::max(count_bits(corners) - 1, 0);
      if (tags[dimension] == 0) {
        const int given = tag_in_name(set.name);
        tags[dimension] = mesh_.take_tag(dimension, given);
        if (tags[dimension] != given)
          mesh_.name_tag(dimension, tags[dimension], sets_.name_of(set));
      }
      mesh_.add_part(corners, tags[dimension]);
    });
  }

  void list_sets() {
    std::vector<std::int64_t> node_numbers;
    for (const auto& node : nodes_) node_numbers.push_back(node.first);
    std::sort(node_numbers.begin(), node_numbers.end());
    // Gmsh's sets for its curves, surfaces and volumes count only where it has no physical groups.
    if (gmsh_entities_.size() < sets_.all.size()) {
      for (const std::size_t set : gmsh_entities_) sets_.all[set].is_hidden = true;
    }
    for (const bool has_tag : {true, false}) {
      for (const AbaqusSet& set : sets_.all) {
        if (set.is_hidden || (tag_in_name(set.name) > 0) != has_tag) continue;
        if (set.kind != Kind::nodes) {
          list_elements_of(set);
        } else if (!deck_.is_from_gmsh() || !sets_.has(Kind::elements, set)) {
          std::vector<std::int64_t> members;
          sets_.for_members(set, node_numbers,
                            [&](std::size_t i, int) { members.push_back(node_numbers[i]); });
          mesh_.add_node_set(tag_in_name(set.name), has_tag ? "" : sets_.name_of(set), members);
        }
      }
    }
  }

  AbaqusDeck deck_;
  AbaqusSets sets_;
  MeshBuilder& mesh_;
  std::vector<std::pair<std::int64_t, Point<3>>> nodes_;
  std::vector<Element> elements_;
  std::vector<std::int64_t> connectivity_;
  std::vector<std::int64_t> element_numbers_;
  std::set<std::size_t> gmsh_entities_;
  std::set<std::string> skipped_;
  Placement placement_;
  int parts_ = 0;
};

}  // namespace

void read_abaqus(std::string_view contents, MeshBuilder& mesh) {
  AbaqusReader(contents, mesh).read();
}

}  // namespace coppice::detail
