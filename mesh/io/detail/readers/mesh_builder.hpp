// What the readers of all formats do with the nodes and elements that they find.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>
#include <coppice/mesh/io/detail/readers/element_types.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <unordered_map>

namespace coppice::detail {

class MeshBuilder {
 public:
  /// `node_list` says where the format lists its nodes, for messages.
  MeshBuilder(std::string source, std::string node_list);

  /// Errors name the scanner's place, if there is one.
  void add_node(std::int64_t number, const std::array<double, 3>& position,
                const Scanner* place = nullptr);
  [[nodiscard]] const std::array<double, 3>& position_of(std::int64_t number) const {
    return input_.points[listed_point(number, "an element", nullptr)];
  }

  /// Reads so many coordinates for the node with this number.
  void read_node(Scanner& in, std::int64_t number, int coordinates);

  /// Makes an element the current one. next() gives the numbers of its nodes in turn.
  template <class Next>
  void set_element(const ElementType& type, const Next& next, const Scanner* place = nullptr) {
    type_ = type;
    is_listed_ = false;
    element_.clear();
    for (int k = 0; k < type.nodes; ++k)
      element_.push_back(listed_point(next(), "an element", place));
  }

  /// The same with numbers that it reads, of `bytes` bytes each if they are binary.
  void read_nodes_of(Scanner& in, const ElementType& type, int bytes = 4) {
    set_element(
        type, [&] { return in.integer(bytes); }, &in);
  }

  /// Lists the current element, with a tag or 0. Call it once for each tag.
  void add_element(int tag);

  /// The same for the part of it that has these corners, with a bit for each.
  void add_part(unsigned corners, int tag);

  /// It becomes a group of what its nodes make up; see NodeSets. That has the tag, if it is free.
  void add_node_set(int tag, std::string name, const std::vector<std::int64_t>& numbers);

  /// That tag, if it is positive and no group of the dimension has it; else one that is free.
  int take_tag(int dimension, int tag);

  /// Takes a tag for a group, and gives it any name. A note tells if a group that has only its
  /// number gets another one. `kind` is what the format calls it.
  int add_group(int dimension, int number, const std::string& name, const char* kind);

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

  struct NodeSet {
    int tag;
    std::string name;
    std::vector<std::int32_t> points;
  };

  [[nodiscard]] std::int32_t point_of(std::int64_t number) const;
  [[nodiscard]] std::int32_t listed_point(std::int64_t number, const char* user,
                                          const Scanner* place) const;
  [[noreturn]] void refuse_at(const Scanner* place, std::string_view cause) const;
  void take_cells(int dimension);
  void take_node_sets();

  MeshInput input_;
  std::string node_list_;
  // Most files number their nodes densely. The others must not make the table huge.
  std::vector<std::int32_t> dense_points_;
  std::unordered_map<std::int64_t, std::int32_t> sparse_points_;
  ElementType type_{};
  bool is_listed_ = false;             // Whether the current element has been, with any tag.
  std::vector<std::int32_t> element_;  // Its points, as the file lists them.
  std::map<std::pair<int, int>, std::vector<int>> listed_nodes_;  // By dimension and order.
  std::array<Simplices, 4> simplices_;
  std::array<std::map<int, std::string>, 4> names_;
  std::array<std::set<int>, 4> taken_tags_;
  std::vector<NodeSet> node_sets_;
  std::map<std::string, std::size_t> refused_;
  std::vector<std::string> notices_;
};

}  // namespace coppice::detail
