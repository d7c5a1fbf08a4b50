// Some of a file's nodes and elements, where no rank reads or keeps them all.
#pragma once

#include <coppice/mesh/input/mesh_share.hpp>

#include <unordered_map>

namespace coppice::detail {

/// The elements of one dimension, each once for each of its tags.
struct ListedSimplices {
  std::vector<Index> points;
  std::vector<int> tags;
  std::vector<Index> nodes;     ///< See MeshInput.
  std::vector<Index> listings;  ///< See MeshSlice.
};

struct FileNode {
  GlobalIndex number;
  GlobalIndex listing;
  std::array<double, 3> position;
};

/// Its elements may use nodes that other parts have.
struct FilePart {
  std::vector<FileNode> nodes;
  std::vector<GlobalIndex> used;  ///< The numbers of the nodes that the elements' points stand for.
  std::array<ListedSimplices, 4> simplices;

  [[nodiscard]] std::vector<char> packed() const;
  static FilePart unpacked(const std::vector<char>& bytes);
};

/// Joins the parts that come to one rank.
class FilePartCollector {
 public:
  void add(const FilePart& part);

  /// Fetches the nodes that the elements use from the ranks that have them, as the slice's points,
  /// and returns the elements. `node_list` is as in MeshBuilder. Throws Error for a node that is
  /// listed twice, or not at all. Collective.
  std::array<ListedSimplices, 4> resolve(const HostRanks& ranks, const std::string& node_list,
                                         MeshSlice& slice);

 private:
  FilePart all_;
  std::unordered_map<GlobalIndex, Index> point_of_;
};

std::string twice_listed_node(GlobalIndex number);
std::string unlisted_node(const char* user, GlobalIndex number, const std::string& node_list);

}  // namespace coppice::detail
