// What a mesh holds: its extent, its tags, and the shapes of its cells.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice {

/// Some cells or facets.
struct Extent {
  GlobalIndex count = 0;
  double measure = 0;

  void operator+=(const Extent& other) {
    count += other.count;
    measure += other.measure;
  }
};

struct Survey {
  std::vector<double> lowest;  ///< Of each coordinate.
  std::vector<double> highest;
  double shortest_edge;
  double longest_edge;
  /// In degrees, between two facets of a cell.
  double smallest_angle;
  double largest_angle;
  double mean_quality;
  /// The cells in each tenth of the range of mean ratios.
  std::vector<GlobalIndex> quality_counts;

  Extent boundary;
  /// By tag. What has several counts for each, and 0 stands for none.
  std::map<int, Extent> regions;
  std::map<int, Extent> outer_facets;
  std::map<int, Extent> inner_facets;
  std::map<int, Extent> curves{};  ///< In 3-D: the edges that have tags, and their lengths.
  std::map<int, Extent> points{};  ///< Each has the measure 1.
};

/// Collective.
template <int D>
Survey survey(const LeafMesh<D>& mesh);

}  // namespace coppice
