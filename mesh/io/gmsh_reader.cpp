#include <coppice/kernels/error.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>
#include <coppice/mesh/io/read.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace coppice {
namespace {

struct ElementType {
  int dimension;
  int nodes;
  const char* refused;  // What to call it, if it is no simplex.
};

const std::map<std::int64_t, ElementType>& element_types() {
  constexpr const char* quads = "quadrilaterals";
  constexpr const char* hexes = "hexahedra";
  static const std::map<std::int64_t, ElementType> types = {
      {15, {0, 1, nullptr}},    {1, {1, 2, nullptr}},    {8, {1, 3, nullptr}},
      {26, {1, 4, nullptr}},    {27, {1, 5, nullptr}},   {28, {1, 6, nullptr}},
      {2, {2, 3, nullptr}},     {9, {2, 6, nullptr}},    {20, {2, 9, nullptr}},
      {21, {2, 10, nullptr}},   {22, {2, 12, nullptr}},  {23, {2, 15, nullptr}},
      {24, {2, 15, nullptr}},   {25, {2, 21, nullptr}},  {4, {3, 4, nullptr}},
      {11, {3, 10, nullptr}},   {29, {3, 20, nullptr}},  {30, {3, 35, nullptr}},
      {31, {3, 56, nullptr}},   {3, {2, 4, quads}},      {10, {2, 9, quads}},
      {16, {2, 8, quads}},      {5, {3, 8, hexes}},      {12, {3, 27, hexes}},
      {17, {3, 20, hexes}},     {6, {3, 6, "prisms"}},   {13, {3, 18, "prisms"}},
      {18, {3, 15, "prisms"}},  {7, {3, 5, "pyramids"}}, {14, {3, 14, "pyramids"}},
      {19, {3, 13, "pyramids"}}};
  return types;
}

class GmshReader {
 public:
  GmshReader(std::string_view contents, const std::string& source) : in_(source, contents) {
    input_.source = source;
  }

  CoarseMesh read() {
    while (!in_.at_end()) {
      const std::string_view word = in_.word();
      if (word[0] == '$') {
        read_section(std::string(word.substr(1)));
      } else {
        in_.rest_of_line();  // Gmsh passes over whatever stands between sections.
      }
    }
    return finish();
  }

 private:
  enum class Version { unknown, v2, v40, v41 };

  void read_section(const std::string& name) {
    in_.enter("$" + detail::excerpt(name));
    const bool is_data = name == "Nodes" || name == "Elements" || name == "Entities" ||
                         name == "PartitionedEntities";
    if (name == "MeshFormat") {
      read_format();
    } else if (name == "PhysicalNames") {
      read_names();
    } else if (is_data) {
      read_data(name);
    } else {
      periodic_ = periodic_ || name == "Periodic";
      in_.skip_past("$End" + name);
      return;
    }
    in_.set_binary(false);
    if (const std::string_view end = in_.word(); end != "$End" + name) {
      in_.fail(
          fmt::format("found '{}' where $End{} should be: the file is cut off, or the section "
                      "holds more than its counts say; save the mesh again",
                      detail::excerpt(end), name));
    }
  }

  void read_data(const std::string& name) {
    if (version_ == Version::unknown) refuse_format();
    if (version_ == Version::v2) {
      if (name == "Nodes") read_nodes_v2();
      if (name == "Elements") read_elements_v2();
    } else {
      in_.set_binary(binary_);
      if (name == "Nodes") {
        read_nodes_v4();
      } else if (name == "Elements") {
        read_elements_v4();
      } else {
        read_entities(name == "PartitionedEntities");
      }
    }
    has_elements_ = has_elements_ || name == "Elements";
  }

  void read_format() {
    const double version = in_.real();
    binary_ = in_.integer() != 0;
    const std::int64_t size = in_.integer();
    if (version >= 2 && version < 3) {
      version_ = Version::v2;
    } else if (version == 4 || version == 4.1) {
      version_ = version == 4 ? Version::v40 : Version::v41;
    } else {
      in_.fail(fmt::format("MSH version {} is not known; save the mesh with 'gmsh -format msh41'",
                           version));
    }
    size_bytes_ = binary_ && size == 4 ? 4 : 8;
    tag_bytes_ = version_ == Version::v41 ? size_bytes_ : 4;
    in_.set_binary(binary_);
    if (binary_ && in_.integer() != 1) {
      in_.fail("the binary data has another byte order, or was copied as text; save it as text");
    }
  }

  void read_names() {
    for (std::size_t left = in_.count(); left > 0; --left) {
      const std::int64_t dimension = read_dimension();
      const auto tag = static_cast<int>(in_.integer());
      std::string_view name = in_.rest_of_line();
      if (name.size() >= 2 && name.front() == '"' && name.back() == '"') {
        name = name.substr(1, name.size() - 2);
      }
      names_[dimension][tag] = name;
    }
  }

  int read_dimension() {
    const std::int64_t dimension = in_.integer();
    if (dimension < 0 || dimension > 3) {
      in_.fail(fmt::format("a dimension is {}; save the mesh again", dimension));
    }
    return static_cast<int>(dimension);
  }

  // A sign on a physical tag only gives an orientation.
  int read_tag() { return static_cast<int>(std::abs(in_.integer())); }

  std::vector<int> read_tags() {
    std::vector<int> tags(in_.count(size_bytes_));
    for (int& tag : tags) tag = read_tag();
    return tags;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      in_.integer(size_bytes_);
      for (std::size_t left = 2 * in_.count(size_bytes_); left > 0; --left) in_.integer();
    }
    std::array<std::size_t, 4> counts{};
    for (std::size_t& count : counts) count = in_.count(size_bytes_);
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t left = counts[dimension]; left > 0; --left) {
        const std::int64_t entity = in_.integer();
        if (partitioned) {  // The parent's dimension and tag, then the partitions.
          in_.integer();
          in_.integer();
          read_tags();
        }
        for (int k = dimension == 0 && version_ == Version::v41 ? 3 : 6; k > 0; --k) in_.real();
        entity_tags_[{dimension, entity}] = read_tags();
        if (dimension > 0) read_tags();
      }
    }
  }

  void add_node(std::int64_t number, int parameters) {
    if (!point_of_.emplace(number, static_cast<std::int32_t>(input_.points.size())).second) {
      in_.fail(fmt::format("node {} is listed twice; give each node its own number", number));
    }
    for (double& x : input_.points.emplace_back()) {
      x = in_.real();
      if (!std::isfinite(x)) {
        in_.fail(fmt::format("node {} has the coordinate {}; make it finite", number, x));
      }
    }
    for (; parameters > 0; --parameters) in_.real();
  }

  void read_nodes_v2() {
    std::size_t left = in_.count();
    in_.set_binary(binary_);
    for (; left > 0; --left) add_node(in_.integer(), 0);
  }

  struct Block {
    int dimension;
    std::int64_t entity;
    std::int64_t kind;  // Whether nodes are parametric, or the type of elements.
    std::size_t count;
  };

  template <class ReadBlock>
  void read_blocks(const ReadBlock& read_block) {
    std::size_t blocks = in_.count(size_bytes_);
    const std::size_t announced = in_.count(size_bytes_);
    for (int k = version_ == Version::v41 ? 2 : 0; k > 0; --k) in_.integer(size_bytes_);
    std::size_t found = 0;
    for (; blocks > 0; --blocks) {
      Block block{};
      if (version_ == Version::v40) block.entity = in_.integer();
      block.dimension = read_dimension();
      if (version_ == Version::v41) block.entity = in_.integer();
      block.kind = in_.integer();
      block.count = in_.count(size_bytes_);
      read_block(block);
      found += block.count;
    }
    if (found != announced) {
      in_.fail(fmt::format("the section announces {} entries and holds {}; save the mesh again",
                           announced, found));
    }
  }

  void read_nodes_v4() {
    read_blocks([&](const Block& block) {
      const int parameters = block.kind != 0 ? block.dimension : 0;
      if (version_ == Version::v40) {
        for (std::size_t i = 0; i < block.count; ++i) add_node(in_.integer(), parameters);
        return;
      }
      std::vector<std::int64_t> numbers(block.count);
      for (std::int64_t& number : numbers) number = in_.integer(tag_bytes_);
      for (const std::int64_t number : numbers) add_node(number, parameters);
    });
  }

  const ElementType& element_type(std::int64_t code) {
    const auto found = element_types().find(code);
    if (found == element_types().end()) {
      in_.fail(
          fmt::format("element type {} is not known; mesh with first-order triangles or "
                      "tetrahedra",
                      code));
    }
    return found->second;
  }

  // Reads an element's nodes, and lists its corners once for each tag.
  void add_element(const ElementType& type, const std::vector<int>& tags) {
    std::array<std::int32_t, 4> corners{};
    for (int k = 0; k < type.nodes; ++k) {
      const std::int64_t number = in_.integer(tag_bytes_);
      const auto point = point_of_.find(number);
      if (point == point_of_.end()) {
        in_.fail(
            fmt::format("an element uses node {}, which $Nodes does not list; save the mesh "
                        "again",
                        number));
      }
      if (k <= type.dimension) corners[k] = point->second;
    }
    if (type.refused != nullptr) {
      ++refused_[type.refused];
      return;
    }
    curved_ = curved_ || type.nodes > type.dimension + 1;
    Simplices& list = simplices_[type.dimension];
    for (std::size_t i = 0; i < std::max<std::size_t>(tags.size(), 1); ++i) {
      list.points.insert(list.points.end(), corners.begin(), corners.begin() + type.dimension + 1);
      list.tags.push_back(tags.empty() ? 0 : tags[i]);
    }
  }

  void read_elements_v2() {
    std::size_t left = in_.count();
    in_.set_binary(binary_);
    std::vector<int> tags;
    while (left > 0) {
      if (!binary_) in_.integer();
      const ElementType& type = element_type(in_.integer());
      std::size_t alike = binary_ ? std::min(in_.count(), left) : 1;
      const std::size_t tag_count = in_.count();
      for (left -= alike; alike > 0; --alike) {
        if (binary_) in_.integer();
        tags.clear();
        if (tag_count > 0) tags.push_back(read_tag());
        for (std::size_t k = 1; k < tag_count; ++k) in_.integer();
        add_element(type, tags);
      }
    }
  }

  void read_elements_v4() {
    read_blocks([&](const Block& block) {
      const ElementType& type = element_type(block.kind);
      const std::vector<int>& tags = entity_tags_[{block.dimension, block.entity}];
      for (std::size_t i = 0; i < block.count; ++i) {
        in_.integer(tag_bytes_);
        add_element(type, tags);
      }
    });
  }

  [[noreturn]] void refuse(std::string_view cause) const {
    throw Error(fmt::format("{}: {}", input_.source, cause));
  }

  [[noreturn]] void refuse_format() const {
    refuse(
        "this is not a Gmsh mesh, as it does not start with $MeshFormat; make one with "
        "'gmsh FILE -2' or '-3', or convert it with 'gmsh FILE -save -o FILE.msh'");
  }

  CoarseMesh finish() {
    if (version_ == Version::unknown) refuse_format();
    if (!has_elements_) refuse("there is no $Elements: the file is cut off; save or copy it again");
    if (!refused_.empty()) {
      std::vector<std::string> found;
      for (const auto& [name, count] : refused_) found.push_back(fmt::format("{} {}", count, name));
      refuse(
          fmt::format("found {}; mesh with triangles or tetrahedra alone (in Gmsh, remove "
                      "Recombine)",
                      fmt::join(found, " and ")));
    }
    const int dimension = simplices_[3].tags.empty() ? 2 : 3;
    if (simplices_[dimension].tags.empty()) {
      refuse(
          "there are no triangles or tetrahedra. Once a model has physical groups, Gmsh saves "
          "only what is in one; add a Physical Surface or Physical Volume for the domain");
    }
    input_.dimension = dimension;
    input_.cells = std::move(simplices_[dimension].points);
    input_.cell_tags = std::move(simplices_[dimension].tags);
    input_.facets = std::move(simplices_[dimension - 1].points);
    input_.facet_tags = std::move(simplices_[dimension - 1].tags);
    input_.region_names = names_[dimension];
    input_.boundary_names = names_[dimension - 1];

    CoarseMesh mesh(input_);
    if (curved_)
      mesh.notices.push_back(input_.source + ": only the corners of curved cells are used");
    if (periodic_) mesh.notices.push_back(input_.source + ": periodic links are not applied");
    return mesh;
  }

  struct Simplices {
    std::vector<std::int32_t> points;
    std::vector<int> tags;
  };

  detail::Scanner in_;
  MeshInput input_;
  Version version_ = Version::unknown;
  bool binary_ = false;
  int size_bytes_ = 8;  // Of counts in version 4.
  int tag_bytes_ = 4;   // Of the numbers of nodes and elements.
  bool has_elements_ = false;
  bool curved_ = false;
  bool periodic_ = false;
  std::array<std::map<int, std::string>, 4> names_;
  std::map<std::pair<int, std::int64_t>, std::vector<int>> entity_tags_;
  std::unordered_map<std::int64_t, std::int32_t> point_of_;
  std::array<Simplices, 4> simplices_;
  std::map<std::string, std::size_t> refused_;
};

}  // namespace

CoarseMesh parse_gmsh(std::string_view contents, const std::string& source) {
  return GmshReader(contents, source).read();
}

}  // namespace coppice
