// What a set of nodes stands for. Abaqus and Exodus hold supports as such sets, and refinement
// needs the facets or edges between their nodes.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>

namespace coppice::detail {

/// Simplices of one dimension.
struct Cover {
  int dimension;
  std::vector<std::int32_t> corners;  ///< Positions in MeshInput::points.
  bool is_mixed = false;              ///< Whether some of the nodes would make up a facet.
};

class NodeSets {
 public:
  /// The input must have its cells, and outlive this.
  explicit NodeSets(const MeshInput& input);

  /// The first of these that reach all the set's vertices, and have no node outside the set:
  /// boundary facets, cells, any facets, edges, and the vertices themselves.
  [[nodiscard]] Cover cover(std::vector<std::int32_t> points) const;

 private:
  const MeshInput& input_;
  std::vector<std::pair<std::int32_t, std::int32_t>> stars_;  // Each corner with its cell, sorted.
};

}  // namespace coppice::detail
