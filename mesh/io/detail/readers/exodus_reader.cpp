// Exodus II: element blocks, and sets of elements, sides and nodes, in a netCDF file.
#include <coppice/kernels/core/point.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

class ExodusReader {
 public:
  ExodusReader(const NetcdfFile& file, MeshBuilder& mesh) : file_(file), mesh_(mesh) {
    mesh_.expect_nodes_in("the file");
  }

  void read() {
    read_points();
    for (const Group& group : groups("eb", "num_el_blk")) read_block(group);
    if (elements_ != file_.dimension("num_elem")) {
      mesh_.refuse(
          fmt::format("the blocks hold {} elements, and the file announces {}; save the mesh again",
                      elements_, file_.dimension("num_elem")));
    }
    read_side_sets();
    for (const Group& group : groups("els", "num_elem_sets"))
      read_set(group, "element set", group.variable("elem_els"), {});
    for (const Group& group : groups("ns", "num_node_sets")) {
      if (!file_.has(group.variable("node_ns"))) continue;
      const Numbers nodes = file_.numbers(group.variable("node_ns"));
      std::vector<std::int64_t> numbers(nodes.size());
      for (std::size_t i = 0; i < nodes.size(); ++i) numbers[i] = nodes.whole(i);
      mesh_.add_node_set(group.id, group.name, numbers);
    }
    mesh_.finish("; save the mesh again, with its element blocks");
  }

 private:
  struct Group {
    std::size_t position;  // From 1 on.
    int id;
    std::string name;

    [[nodiscard]] std::string variable(const char* start) const {
      return start + std::to_string(position);
    }
  };

  struct Block {
    std::size_t first;  // The elements before it.
    ElementType type;
    bool is_shell;
    Numbers nodes;
  };

  [[nodiscard]] std::vector<Group> groups(const std::string& prefix, const char* dimension) const {
    const std::size_t count = file_.dimension(dimension);
    if (count == 0) return {};
    const Numbers ids = file_.numbers(prefix + "_prop1");
    ids.check_size(count);
    std::vector<Group> found;
    for (const std::string& name : file_.names(prefix + "_names", count))
      found.push_back({found.size() + 1, ids.tag(found.size()), name});
    return found;
  }

  void read_points() {
    const std::size_t count = file_.dimension("num_nodes");
    const std::size_t width = file_.dimension("num_dim");
    if (width != 2 && width != 3)
      mesh_.refuse("this is no Exodus mesh in 2-D or 3-D, as its num_dim shows; save one");
    Numbers all = file_.numbers(file_.has("coordx") ? "coordx" : "coord");
    for (std::size_t d = 1; d < width && file_.has("coordx"); ++d) {
      const Numbers more = file_.numbers(d == 1 ? "coordy" : "coordz");
      all.values.insert(all.values.end(), more.values.begin(), more.values.end());
    }
    all.check_size(count, width);
    for (std::size_t i = 0; i < count; ++i) {
      mesh_.add_node(
          static_cast<std::int64_t>(i + 1),
          {all.values[i], all.values[count + i], width == 3 ? all.values[2 * count + i] : 0});
    }
  }

  // Only its first three letters count.
  [[nodiscard]] ElementType type_of(const std::string& name, std::size_t nodes) const {
    using T = Topology;
    static const std::map<std::string, T> known = {
        {"sph", T::point},         {"cir", T::point},         {"bar", T::line},
        {"bea", T::line},          {"tru", T::line},          {"edg", T::line},
        {"rod", T::line},          {"tri", T::triangle},      {"tet", T::tetrahedron},
        {"qua", T::quadrilateral}, {"she", T::quadrilateral}, {"hex", T::hexahedron},
        {"wed", T::prism},         {"pyr", T::pyramid}};
    const bool is_triangle = name.rfind("she", 0) == 0 && nodes == 3;
    const auto found = known.find(is_triangle ? "tri" : name.substr(0, 3));
    const auto type = found == known.end()
                          ? std::nullopt
                          : element_with(found->second, static_cast<std::int64_t>(nodes));
    if (type) return *type;
    mesh_.refuse(fmt::format(
        "the element type '{}' with {} nodes is not known; mesh with triangles or tetrahedra",
        excerpt(name), nodes));
  }

  void read_block(const Group& group) {
    const std::size_t count = file_.dimension(group.variable("num_el_in_blk"));
    if (count == 0) return;
    const std::string name = lower_case(file_.text(group.variable("connect"), "elem_type"));
    const ElementType type = type_of(name, file_.dimension(group.variable("num_nod_per_el")));
    blocks_.push_back({elements_, type, name.find("shell") != std::string::npos,
                       file_.numbers(group.variable("connect"))});
    blocks_.back().nodes.check_size(count, type.nodes);
    const int tag = group.id == 0 && group.name.empty()
                        ? 0
                        : mesh_.add_group(type.dimension, group.id, group.name, "block");
    for (const std::size_t end = elements_ + count; elements_ < end;) {
      set_element(++elements_);
      mesh_.add_element(tag);
    }
  }

  // They are numbered from 1, through all blocks.
  const Block& set_element(std::size_t number) {
    if (number < 1 || number > elements_) {
      mesh_.refuse("a set has an element that no block lists; save the mesh again");
    }
    const Block& block = *std::prev(std::partition_point(
        blocks_.begin(), blocks_.end(), [&](const Block& one) { return one.first < number; }));
    std::size_t at = (number - 1 - block.first) * block.type.nodes;
    mesh_.set_element(block.type, [&] { return block.nodes.whole(at++); });
    return block;
  }

  // A triangle in 3-D is a shell, whose two faces are its first sides. Some programs number the
  // edges of a flat mesh from 1 all the same, which shows in the sides that they use.
  void read_side_sets() {
    std::vector<std::pair<Group, Numbers>> sets;
    std::set<double> used;
    for (const Group& group : groups("ss", "num_side_sets")) {
      if (!file_.has(group.variable("side_ss"))) continue;
      const Numbers& sides =
          sets.emplace_back(group, file_.numbers(group.variable("side_ss"))).second;
      for (std::size_t i = 0; i < sides.size(); ++i) used.insert(sides.tag(i));
    }
    if (used.empty()) return;
    has_shells_ = file_.dimension("num_dim") == 3 &&
                  (mesh_.has_simplices(3) || *used.begin() > 2 || *used.rbegin() > 3);
    if (has_shells_ && !mesh_.has_simplices(3) && used == std::set{3.0}) {
      mesh_.note(
          "side 3 of a triangle in 3-D is read as its first edge; if it is the last, save the mesh "
          "in 2-D");
    }
    for (const auto& [group, sides] : sets)
      read_set(group, "side set", group.variable("elem_ss"), sides);
  }

  [[nodiscard]] unsigned corners_of(const Block& block, std::size_t side) const {
    using Sides = std::array<unsigned, 6>;
    const Sides sides = block.type.dimension == 3       ? Sides{0, 11, 14, 13, 7}
                        : block.type.dimension < 2      ? Sides{0, 3, 3}
                        : block.is_shell || has_shells_ ? Sides{0, 7, 7, 3, 6, 5}
                                                        : Sides{0, 3, 6, 5};
    return side < sides.size() ? sides[side] : 0;
  }

  void read_set(const Group& group, const char* kind, const std::string& variable,
                const Numbers& sides) {
    if (sides.size() == 0 && !file_.has(variable)) return;
    const Numbers elements = file_.numbers(variable);
    if (sides.size() > 0) sides.check_size(elements.size());
    std::array<int, 4> tags{};
    for (std::size_t i = 0; i < elements.size(); ++i) {
      const Block& block = set_element(elements.whole(i));
      const unsigned corners =
          sides.size() > 0 ? corners_of(block, sides.tag(i)) : (2U << block.type.dimension) - 1;
      const int dimension = std::max(count_bits(corners) - 1, 0);
      if (tags[dimension] == 0)
        tags[dimension] = mesh_.add_group(dimension, group.id, group.name, kind);
      mesh_.add_part(corners, tags[dimension]);
    }
  }

  const NetcdfFile& file_;
  MeshBuilder& mesh_;
  std::vector<Block> blocks_;
  std::size_t elements_ = 0;
  bool has_shells_ = false;
};

}  // namespace

void read_exodus(const NetcdfFile& file, MeshBuilder& mesh) {
  ExodusReader(file, mesh).read();
}

}  // namespace coppice::detail
