// A linear arrangement of a graph, whose stretches are good parts for any number of parts.
#pragma once

#include <coppice/partition/graph/detail/cluster_graph.hpp>

namespace coppice::detail {

/// A sequence of groups of about equal size.
struct Arrangement {
  int count;
  Array<int> groups;  ///< Of the owned vertices.
};

/// Arranges the first of the levels, whose vertices weigh 1, and which is the dual graph of a mesh
/// of that dimension. Returns nothing unless that costs less than the order that the vertices have.
/// The result depends on neither the ranks nor the threads. Collective.
std::optional<Arrangement> arrange(std::vector<ClusterLevel> levels, int dimension);

}  // namespace coppice::detail
