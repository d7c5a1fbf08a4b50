// Moving the cells of an input from the ranks that have read them to those that will own them.
#pragma once

#include <coppice/mesh/input/detail/listings.hpp>

#include <unordered_map>

namespace coppice::detail {

/// For each vertex that other ranks' cells have too, by its global number, those ranks.
class VertexSharers {
 public:
  void add(Index vertex, int rank) { ranks_[vertex].push_back(rank); }

  /// Adds a delivery of the cell to each rank that shares one of its vertices.
  void add_deliveries(Index cell, const VertexSet& vertices,
                      std::vector<Address>& deliveries) const;

 private:
  std::unordered_map<Index, std::vector<int>> ranks_;
};

/// What one rank needs to make its share.
struct DistributedInput {
  /// The cells of a stretch of the Hilbert curve and their ghosts, in the order that they were
  /// listed, and the tagged facets among their vertices. Its first points are those vertices, in
  /// order. Its groups are those of all ranks, and have global vertex numbers.
  MeshInput input;
  std::vector<Index> listings;
  std::vector<std::uint8_t> is_owned;  ///< For each listed cell.
  std::vector<Index> vertex_numbers;
  std::vector<int> vertex_homes;
  VertexSharers sharers;
  GlobalIndex tagged_facets = 0;  ///< Of all ranks, without repeats.
};

/// For slices that have passed check_input. Collective.
DistributedInput distribute(const HostRanks& ranks, MeshSlice slice);

}  // namespace coppice::detail
