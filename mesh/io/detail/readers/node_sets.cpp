#include <coppice/mesh/io/detail/readers/node_sets.hpp>

#include <coppice/kernels/core/index.hpp>
#include <coppice/mesh/element/lattice.hpp>

#include <algorithm>
#include <bitset>

namespace coppice::detail {
namespace {

using SortedCorners = std::vector<Index>;

SortedCorners sorted_corners(const MeshInput& input, std::size_t cell, unsigned corners) {
  SortedCorners points;
  for (int k = 0; k <= input.dimension; ++k) {
    if ((corners >> k & 1U) != 0) points.push_back(input.cells[cell * (input.dimension + 1) + k]);
  }
  std::sort(points.begin(), points.end());
  return points;
}

// For each node of a cell, the corners of the vertex, edge, face or cell that it lies inside.
std::vector<unsigned> carriers_of_nodes(const MeshInput& input) {
  std::vector<unsigned> carriers;
  const int nodes = node_count(input.dimension, input.order);
  for_nodes<3>(input.order, [&](int position, const NodeIndex<3>& index) {
    if (position < nodes) carriers.push_back(corners_around<3>(index));
  });
  return carriers;
}

Cover cover_of(const std::map<SortedCorners, int>& cells_around, int dimension, bool is_outer) {
  Cover cover{dimension, {}};
  for (const auto& [corners, cells] : cells_around) {
    if (static_cast<int>(corners.size()) != dimension + 1 || (is_outer && cells > 1)) continue;
    cover.corners.insert(cover.corners.end(), corners.begin(), corners.end());
  }
  return cover;
}

}  // namespace

NodeSets::NodeSets(const MeshInput& input) : input_(input) {
  for (std::size_t i = 0; i < input.cells.size(); ++i)
    stars_.emplace_back(input.cells[i], static_cast<Index>(i / (input.dimension + 1)));
  std::sort(stars_.begin(), stars_.end());
}

Cover NodeSets::cover(std::vector<Index> points) const {
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  const int top = input_.dimension;
  const unsigned all = (2U << top) - 1;
  std::size_t vertices = 0;
  std::map<SortedCorners, Index> cells;  // A cell is listed once for each tag.
  for (const Index point : points) {
    auto at = std::lower_bound(stars_.begin(), stars_.end(), std::pair(point, 0));
    vertices += static_cast<std::size_t>(at != stars_.end() && at->first == point);
    for (; at != stars_.end() && at->first == point; ++at)
      cells.try_emplace(sorted_corners(input_, at->second, all), at->second);
  }
  if (vertices == 0) return {0, points};

  // A set that has corners alone says nothing of the nodes between them.
  const bool has_inner_nodes = vertices < points.size() && input_.order > 1;
  const std::vector<unsigned> carriers =
      has_inner_nodes ? carriers_of_nodes(input_) : std::vector<unsigned>{1, 2, 4, 8};
  const std::vector<Index>& nodes = has_inner_nodes ? input_.nodes : input_.cells;
  const std::size_t width = has_inner_nodes ? carriers.size() : top + 1;
  std::map<SortedCorners, int> cells_around;
  for (const auto& entry : cells) {
    std::bitset<16> is_broken;
    for (std::size_t i = 0; i < width; ++i) {
      const Index node = nodes[entry.second * width + i];
      if (node == none || std::binary_search(points.begin(), points.end(), node)) continue;
      for (unsigned corners = 1; corners <= all; ++corners) {
        if ((corners & carriers[i]) == carriers[i]) is_broken.set(corners);
      }
    }
    for (unsigned corners = 1; corners <= all; ++corners) {
      if (!is_broken[corners]) ++cells_around[sorted_corners(input_, entry.second, corners)];
    }
  }

  const Cover outer = cover_of(cells_around, top - 1, true);
  Cover found = outer;
  for (int dimension = top; dimension >= 0; --dimension) {
    if (std::set(found.corners.begin(), found.corners.end()).size() == vertices) break;
    found = cover_of(cells_around, dimension, false);
  }
  found.is_mixed = found.dimension < top - 1 && !outer.corners.empty();
  return found;
}

}  // namespace coppice::detail
