// What the readers of all formats do with the nodes and elements that they find.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <unordered_map>

namespace coppice::detail {

struct ElementType {
  int dimension;
  int nodes;                      ///< The corners come first.
  const char* refused = nullptr;  ///< What to call it, if it is no simplex.
  int order = 1;                  ///< Its nodes stand in Gmsh's order. Inner ones may be missing.
};

class MeshBuilder {
 public:
  /// `node_list` says where the format lists its nodes, for messages.
  MeshBuilder(std::string source, std::string node_list);

  /// Reads so many coordinates for the node with this number.
  void read_node(Scanner& in, std::int64_t number, int coordinates);

  /// Reads the numbers of an element's nodes, of `bytes` bytes each if they are binary.
  void read_nodes_of(Scanner& in, const ElementType& type, int bytes = 4);

  /// Lists the element that was last read, with a tag or 0. Call it once for each tag.
  void add_element(int tag);

  void name_tag(int dimension, int tag, std::string_view name) { names_[dimension][tag] = name; }
  void note(std::string_view notice);
  [[noreturn]] void refuse(std::string_view cause) const;

  [[nodiscard]] bool has_simplices(int dimension) const {
    return !simplices_[dimension].tags.empty();
  }

  /// The simplices of the highest dimension become the cells. `if_empty` is the fix for a file
  /// that has none.
  CoarseMesh finish(std::string_view if_empty);

 private:
  struct Simplices {
    std::vector<std::int32_t> points;
    std::vector<int> tags;
    std::set<int> orders;
    std::vector<std::int32_t> nodes;  // See MeshInput.
  };

  [[nodiscard]] std::int32_t point_of(std::int64_t number) const;

  MeshInput input_;
  std::string node_list_;
  // Most files number their nodes densely. The others must not make the table huge.
  std::vector<std::int32_t> dense_points_;
  std::unordered_map<std::int64_t, std::int32_t> sparse_points_;
  ElementType type_{};
  std::vector<std::int32_t> element_;  // Its points, as the file lists them.
  std::map<std::pair<int, int>, std::vector<int>> listed_nodes_;  // By dimension and order.
  std::array<Simplices, 4> simplices_;
  std::array<std::map<int, std::string>, 4> names_;
  std::map<std::string, std::size_t> refused_;
  std::vector<std::string> notices_;
};

}  // namespace coppice::detail
