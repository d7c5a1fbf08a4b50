// How well the cells are divided. Every function here is collective.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice {

/// The largest of the ranks' loads over their mean; 1 if there is no load.
double imbalance(const Communicator& comm, double load);

/// The number of facets whose two cells have different owners.
template <int D>
GlobalIndex cut_facets(const LeafMesh<D>& mesh);

/// Level k is the forest cut off at depth k D. A split cell counts like its first leaf.
struct LevelBalance {
  double share;  ///< Its weight over that of the leaves.
  double imbalance;
};

struct PartitionQuality {
  int parts;
  double imbalance;  ///< The heaviest part over the mean.
  std::vector<LevelBalance> levels;
  GlobalIndex cut;         ///< The facets between parts.
  double gsi;              ///< Their share of all facets, in percent.
  double mlsi;             ///< The greatest such share of one part's facets.
  double mean_neighbours;  ///< The parts that share a facet with one.
  int most_neighbours;
  GlobalIndex components;    ///< The pieces of all parts that hang together through facets.
  double mean_aspect_ratio;  ///< The longest side of the box around a part, over the shortest.
  double worst_aspect_ratio;
  /// Over all parts, the other parts' cells that share a vertex with one of its own.
  GlobalIndex ghost_cells;

  /// The worst of the levels that have at least a twentieth of the leaves' weight, or else the
  /// largest.
  [[nodiscard]] double level_imbalance() const;
};

/// Takes a part in [0, count) and a weight for each owned cell, as `partition` does. Means are over
/// the parts that have cells.
template <int D>
PartitionQuality judge_partition(const LeafMesh<D>& mesh, const Array<int>& parts, int count,
                                 const Array<double>& weights);

/// PartitionQuality::level_imbalance, where the parts are the ranks. If there are marks, it is that
/// of the cells that they will make, and a cell's weight is that of all those.
template <int D>
double level_imbalance(const Forest<D>& forest, const Array<double>& weights,
                       const Marks& marks = {});

/// The number of cells whose two parts differ.
GlobalIndex count_moved(const Communicator& comm, const Array<int>& parts, const Array<int>& old);

}  // namespace coppice
