// One rank's part of an input mesh, before and after it is checked and ordered.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>
#include <coppice/mesh/input/host_ranks.hpp>

namespace coppice::detail {

/// Any cells, facets and groups of a mesh, with the points that those use.
struct MeshSlice {
  MeshInput input;
  /// The same on every rank that has the point. Points at one place are ordered by these. If it is
  /// empty, they count on from rank to rank.
  std::vector<GlobalIndex> point_numbers{};
  /// Where each cell stands among those of all ranks. If it is empty, they count on likewise.
  std::vector<Index> listings{};
};

/// A stretch of the ordered cells, and as ghosts the others that share a vertex with one of those.
/// Cells and vertices are numbered from 0, in the order that they have in the whole mesh.
struct MeshShare : CoarseMesh {
  explicit MeshShare(MeshMetadata metadata = {}) : CoarseMesh(std::move(metadata)) {}
  explicit MeshShare(CoarseMesh whole);

  Index first_owned = 0;
  Index end_owned = 0;

  // These three are empty if it is the whole mesh.
  std::vector<Index> cell_numbers;
  std::vector<Index> vertex_numbers;
  std::vector<int> vertex_homes;  ///< The lowest rank that owns a cell at each.

  [[nodiscard]] bool owns(Index cell) const { return cell >= first_owned && cell < end_owned; }
  [[nodiscard]] Index cell_number(Index cell) const {
    return cell_numbers.empty() ? cell : cell_numbers[cell];
  }
  [[nodiscard]] Index vertex_number(Index vertex) const {
    return vertex_numbers.empty() ? vertex : vertex_numbers[vertex];
  }
};

/// Checks and orders the cells of all ranks' slices, as CoarseMesh does those of one input. The
/// ranks get stretches of the same length, if no cell is listed twice. Collective.
MeshShare make_share(const HostRanks& ranks, MeshSlice slice, bool looks_for_contacts = true);

/// All ranks' cells on every rank. Collective.
CoarseMesh gathered(const HostRanks& ranks, const MeshShare& share);

}  // namespace coppice::detail
