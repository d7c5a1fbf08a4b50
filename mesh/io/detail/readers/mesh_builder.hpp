// What the readers of all formats do with the nodes and elements that they find.
#pragma once

#include <coppice/mesh/io/detail/readers/element_types.hpp>
#include <coppice/mesh/io/detail/readers/file_part.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <unordered_map>

namespace coppice::detail {

class MeshBuilder {
 public:
  explicit MeshBuilder(std::string source) { input_.source = std::move(source); }

  [[nodiscard]] const std::string& source() const { return input_.source; }

  /// Says where the format lists its nodes, for messages.
  void expect_nodes_in(std::string node_list) { node_list_ = std::move(node_list); }

  /// From the start, it keeps no nodes or elements, and hands them over in parts. Neither node sets
  /// nor `position_of` may then be used. A reader that can skip should read only its `share_of`
  /// each list, as the given one of so many readers.
  void hand_over_to(std::function<void(const FilePart&)> take, int reader = 0, int readers = 1);

  [[nodiscard]] bool is_one_of_several() const { return readers_ > 1; }

  /// The items [first, end) of a list of so many.
  [[nodiscard]] std::pair<std::size_t, std::size_t> share_of(std::size_t count) const {
    return {count * reader_ / readers_, count * (reader_ + 1) / readers_};
  }

  /// Counts what other readers read. Each of those elements has so many tags, or else one 0.
  void skip_nodes(std::size_t count) { node_count_ += static_cast<GlobalIndex>(count); }
  void skip_elements(const ElementType& type, std::size_t count, std::size_t tags = 1);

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
    if (take_) hand_over_if_full();
    for (int k = 0; k < type.nodes; ++k) {
      if (!take_) {
        element_.push_back(listed_point(next(), "an element", place));
        continue;
      }
      element_.push_back(static_cast<Index>(part_.used.size()));
      part_.used.push_back(next());
    }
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

  void warn(const char* kind, std::string_view text);

  [[nodiscard]] bool has_simplices(int dimension) const { return counts_[dimension] > 0; }

  /// The simplices of the highest dimension become the cells. `if_empty` is the fix for a file
  /// that has none.
  void finish(std::string_view if_empty);

  /// After `finish`, if nothing was handed over.
  [[nodiscard]] CoarseMesh whole();

  /// After `finish` on the first rank. If parts were handed over, `parts` has this rank's, and
  /// otherwise it is null. Collective.
  [[nodiscard]] MeshShare share(const HostRanks& ranks, FilePartCollector* parts);

 private:
  struct NodeSet {
    int tag;
    std::string name;
    std::vector<std::int32_t> points;
  };

  [[nodiscard]] std::int32_t point_of(std::int64_t number) const;
  [[nodiscard]] std::int32_t listed_point(std::int64_t number, const char* user,
                                          const Scanner* place) const;
  [[noreturn]] void refuse_at(const Scanner* place, std::string_view cause) const;
  void count_elements(const ElementType& type, std::size_t count, std::size_t listings);
  void list_simplex(int dimension, int tag);
  void hand_over_if_full();
  void take_cells();
  void take_facets_and_groups();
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
  // The nodes and `used` are there only if it hands parts over.
  FilePart part_;
  std::function<void(const FilePart&)> take_;
  std::size_t reader_ = 0;
  std::size_t readers_ = 1;
  // Of the whole file so far, by dimension.
  GlobalIndex node_count_ = 0;
  std::array<GlobalIndex, 4> counts_{};
  std::array<std::set<int>, 4> orders_;
  std::array<std::map<int, std::string>, 4> names_;
  std::array<std::set<int>, 4> taken_tags_;
  std::vector<NodeSet> node_sets_;
  std::map<std::string, std::size_t> refused_;
  std::vector<std::string> notices_;
  std::vector<Warning> warnings_;
};

/// The mesh of read(builder), in this process alone.
template <class Read>
CoarseMesh build_mesh(const std::string& source, const Read& read) {
  MeshBuilder builder(source);
  read(builder);
  return builder.whole();
}

}  // namespace coppice::detail
