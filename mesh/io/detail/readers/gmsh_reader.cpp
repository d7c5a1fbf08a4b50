// Gmsh's MSH 2.2, 4.0 and 4.1, as text or binary.
#include <coppice/mesh/element/lattice.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/parse.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice {
namespace {

using detail::ElementType;

constexpr std::size_t most_groups = 64;  // An element is listed once for each.

std::map<std::int64_t, ElementType> list_element_types() {
  constexpr const char* quads = "quadrilaterals";
  constexpr const char* hexes = "hexahedra";
  std::map<std::int64_t, ElementType> types = {{15, {0, 1}},
                                               // These have nodes only on their edges.
                                               {20, {2, 9, nullptr, 3}},
                                               {22, {2, 12, nullptr, 4}},
                                               {24, {2, 15, nullptr, 5}},
                                               {137, {3, 16, nullptr, 3}},
                                               {32, {3, 22, nullptr, 4}},
                                               {33, {3, 28, nullptr, 5}},
                                               {3, {2, 4, quads}},
                                               {10, {2, 9, quads}},
                                               {16, {2, 8, quads}},
                                               {5, {3, 8, hexes}},
                                               {12, {3, 27, hexes}},
                                               {17, {3, 20, hexes}},
                                               {6, {3, 6, "prisms"}},
                                               {13, {3, 18, "prisms"}},
                                               {18, {3, 15, "prisms"}},
                                               {7, {3, 5, "pyramids"}},
                                               {14, {3, 14, "pyramids"}},
                                               {19, {3, 13, "pyramids"}}};
  for (int dimension = 1; dimension <= 3; ++dimension) {
    for (int order = 1; order <= max_polynomial_degree; ++order) {
      types[detail::gmsh_type(dimension, order)] = {dimension, node_count(dimension, order),
                                                    nullptr, order};
    }
  }
  return types;
}

const std::map<std::int64_t, ElementType>& element_types() {
  static const std::map<std::int64_t, ElementType> types = list_element_types();
  return types;
}

class GmshReader {
 public:
  GmshReader(std::string_view contents, detail::MeshBuilder& mesh)
      : in_(mesh.source(), contents), mesh_(mesh) {
    mesh_.expect_nodes_in("$Nodes");
    // Other formats have words that start with a '$' too.
    if (contents.find("$MeshFormat") == std::string_view::npos) refuse_format();
  }

  void read() {
    while (!in_.at_end()) {
      const std::string_view word = in_.word();
      if (word[0] == '$') {
        read_section(std::string(word.substr(1)));
      } else {
        in_.rest_of_line();  // Gmsh passes over whatever stands between sections.
      }
    }
    finish();
  }

 private:
  enum class Version { unknown, v2, v40, v41 };

  void read_section(const std::string& name) {
    in_.enter("$" + detail::excerpt(name));
    const bool is_data = name == "Nodes" || name == "Elements" || name == "Entities" ||
                         name == "ParametricNodes" || name == "PartitionedEntities";
    if (name == "MeshFormat") {
      read_format();
    } else if (name == "PhysicalNames") {
      read_names();
    } else if (is_data) {
      read_data(name);
    } else {
      if (name == "Periodic") has_links_ = has_links_ || lists_links();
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

  // The section starts with their number.
  [[nodiscard]] bool lists_links() const {
    detail::Scanner ahead = in_;
    ahead.set_binary(binary_ && version_ != Version::v2);
    return ahead.integer(version_ == Version::v41 ? size_bytes_ : 4) != 0;
  }

  void read_data(const std::string& name) {
    if (version_ == Version::unknown) refuse_format();
    if (version_ == Version::v2) {
      if (name == "Nodes" || name == "ParametricNodes") read_nodes_v2(name != "Nodes");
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
    if (version_ != Version::unknown && mesh_.is_one_of_several())
      in_.fail("there is a second $MeshFormat; save the mesh again");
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
    if (binary_ && size != 8 && (size != 4 || version_ != Version::v41)) {
      in_.fail(
          fmt::format("binary numbers of {} bytes are not known; save the mesh as text", size));
    }
    names_have_dimensions_ = version != 2;
    size_bytes_ = binary_ && size == 4 ? 4 : 8;
    tag_bytes_ = version_ == Version::v41 ? size_bytes_ : 4;
    in_.set_binary(binary_);
    if (binary_ && in_.integer() != 1) {
      in_.fail("the binary data has another byte order, or was copied as text; save it as text");
    }
  }

  void read_names() {
    for (std::size_t left = in_.count(); left > 0; --left) {
      const int dimension = names_have_dimensions_ ? read_dimension() : -1;
      const auto tag = static_cast<int>(in_.integer());
      const std::string_view name = detail::unquoted(in_.rest_of_line());
      for (int d = 0; d <= 3; ++d) {
        if (d == dimension || dimension < 0) mesh_.name_tag(d, tag, name);
      }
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
    has_volumes_ = has_volumes_ || counts[3] > 0;
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t left = counts[dimension]; left > 0; --left) {
        const std::int64_t entity = in_.integer();
        bool is_interface = false;
        if (partitioned) {  // The parent's dimension and tag, then the partitions.
          is_interface = in_.integer() != dimension;
          in_.integer();
          read_tags();
        }
        for (int k = dimension == 0 && version_ == Version::v41 ? 3 : 6; k > 0; --k) in_.real();
        // A interface between partitions has the tags of the region that it cuts, which as a
        // facet's tags would name some other boundary.
        const std::vector<int> tags = read_tags();
        if (tags.size() > most_groups) {
          in_.fail(fmt::format("an entity is in more than {} physical groups; remove some",
                               most_groups));
        }
        if (!is_interface) entity_tags_[{dimension, entity}] = tags;
        if (dimension > 0) read_tags();
      }
    }
  }

  void add_node(std::int64_t number, int parameters) {
    mesh_.read_node(in_, number, 3);
    for (; parameters > 0; --parameters) in_.real();
  }

  void read_nodes_v2(bool parametric) {
    std::size_t left = in_.count();
    in_.set_binary(binary_);
    for (; left > 0; --left) {
      add_node(in_.integer(), 0);
      if (!parametric) continue;
      const int dimension = read_dimension();
      in_.integer();
      for (int k = dimension % 3; k > 0; --k) in_.real();
    }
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

  // Calls read() for each item in this reader's share, and skip(count) for those before and after
  // it. Those are binary, and have so many bytes each.
  template <class Skip, class Read>
  void read_share(const Block& block, std::size_t bytes, const Skip& skip, const Read& read) {
    const auto [first, end] = mesh_.share_of(block.count);
    in_.skip(first * bytes);
    skip(first);
    for (std::size_t i = first; i < end; ++i) read();
    in_.skip((block.count - end) * bytes);
    skip(block.count - end);
  }

  void read_nodes_v4() {
    read_blocks([&](const Block& block) {
      const int parameters = block.kind != 0 ? block.dimension : 0;
      const auto skip = [&](std::size_t count) { mesh_.skip_nodes(count); };
      const std::size_t bytes = sizeof(double) * (3 + parameters);
      if (version_ == Version::v40) {
        return read_share(block, 4 + bytes, skip, [&] { add_node(in_.integer(), parameters); });
      }
      std::vector<std::int64_t> numbers;
      read_share(
          block, tag_bytes_, [](std::size_t) {},
          [&] { numbers.push_back(in_.integer(tag_bytes_)); });
      auto number = numbers.begin();
      read_share(block, bytes, skip, [&] { add_node(*number++, parameters); });
    });
  }

  const ElementType& element_type(std::int64_t code) {
    const auto found = element_types().find(code);
    if (found == element_types().end()) {
      in_.fail(
          fmt::format("element type {} is not known; mesh with triangles or tetrahedra", code));
    }
    return found->second;
  }

  // Reads an element's nodes, and lists its corners once for each tag.
  void add_element(const ElementType& type, const std::vector<int>& tags) {
    mesh_.read_nodes_of(in_, type, tag_bytes_);
    if (tags.empty()) mesh_.add_element(0);
    for (const int tag : tags) mesh_.add_element(tag);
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
      const auto skip = [&](std::size_t count) { mesh_.skip_elements(type, count, tags.size()); };
      read_share(block, static_cast<std::size_t>(1 + type.nodes) * tag_bytes_, skip, [&] {
        in_.integer(tag_bytes_);
        add_element(type, tags);
      });
    });
  }

  [[noreturn]] void refuse_format() const {
    mesh_.refuse(
        "this is not a Gmsh mesh, as it does not start with $MeshFormat; make one with "
        "'gmsh FILE -2' or '-3', or convert it with 'coppice-convert FILE OUT.msh'. Files that end "
        "in .vtu, .xdmf, .exo, .inp, .mesh or .ele are read too");
  }

  void finish() {
    if (version_ == Version::unknown) refuse_format();
    if (!has_elements_) {
      mesh_.refuse("there is no $Elements: the file is cut off; save or copy it again");
    }
    mesh_.finish(
        ". Once a model has physical groups, Gmsh saves only what is in one; add a Physical "
        "Surface or Physical Volume for the domain");
    if (has_volumes_ && !mesh_.has_simplices(3)) {
      mesh_.note(
          "the model has volumes but no tetrahedra, so this is a 2-D mesh; "
          "for a 3-D one, add a Physical Volume and run 'gmsh -3'");
    }
    if (has_links_) {
      mesh_.warn("periodic",
                 "periodic links are not applied, so their sides are ordinary "
                 "boundaries; give those a condition, and remove Periodic from the model");
    }
  }

  detail::Scanner in_;
  detail::MeshBuilder& mesh_;
  Version version_ = Version::unknown;
  bool binary_ = false;
  bool names_have_dimensions_ = true;  // Since version 2.1.
  int size_bytes_ = 8;                 // Of counts in version 4.
  int tag_bytes_ = 4;                  // Of the numbers of nodes and elements.
  bool has_elements_ = false;
  bool has_volumes_ = false;
  bool has_links_ = false;
  std::map<std::pair<int, std::int64_t>, std::vector<int>> entity_tags_;
};

}  // namespace

void detail::read_gmsh(std::string_view contents, MeshBuilder& mesh) {
  GmshReader(contents, mesh).read();
}

bool detail::is_binary_gmsh4(std::string_view contents) {
  return contents.rfind("$MeshFormat\n4.1 1 ", 0) == 0 ||
         contents.rfind("$MeshFormat\n4 1 ", 0) == 0;
}

CoarseMesh parse_gmsh(std::string_view contents, const std::string& source) {
  return detail::build_mesh(source, [&](auto& mesh) { detail::read_gmsh(contents, mesh); });
}

}  // namespace coppice
