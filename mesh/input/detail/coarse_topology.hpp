// The steps that check and order an input mesh. A slot is a position in CoarseMesh::cells, and
// stands for the facet opposite that corner. `across` has for each slot the same facet's slot in
// the other cell, or `none` on the boundary, or `beyond_ghost`.
//
// A step that is given the ranks is collective. Any other works on the owned cells, and throws on
// its own rank alone.
#pragma once

#include <coppice/mesh/input/detail/listings.hpp>
#include <coppice/mesh/input/simplex.hpp>

#include <algorithm>

namespace coppice::detail {

/// An inner facet that no owned cell has.
constexpr Index beyond_ghost = none - 1;

struct ShareLinks {
  HostRanks ranks;
  HostPost ghosts;  ///< Takes the owned cells to the ranks that have them as ghosts.

  /// Gives the ghosts their owners' values, of which a cell has `width`. Collective.
  template <class T>
  void update(const MeshShare& mesh, std::vector<T>& values, std::size_t width = 1) const {
    const std::vector<T> arrived = ghosts.send(values, width);
    if (arrived.empty()) return;
    const auto middle = arrived.begin() + mesh.first_owned * width;
    std::copy(arrived.begin(), middle, values.begin());
    std::copy(middle, arrived.end(), values.begin() + mesh.end_owned * width);
  }
};

template <int D>
Point<D> coarse_point(const CoarseMesh& mesh, Index vertex) {
  Point<D> p{};
  for (int d = 0; d < D; ++d) p[d] = mesh.points[vertex][d];
  return p;
}

template <int D>
Corners<D> coarse_corners(const CoarseMesh& mesh, Index cell) {
  Corners<D> x{};
  for (int k = 0; k <= D; ++k) x[k] = coarse_point<D>(mesh, mesh.cells[cell * (D + 1) + k]);
  return x;
}

inline Position mean_position(const std::vector<Position>& points, const Index* vertices,
                              int count) {
  Position mean{};
  for (int k = 0; k < count; ++k) {
    for (int d = 0; d < 3; ++d) mean[d] += points[vertices[k]][d] / count;
  }
  return mean;
}

/// The same vertices by their global numbers.
inline VertexSet global_set(const MeshShare& mesh, VertexSet vertices) {
  for (Index& vertex : vertices) vertex = vertex == no_vertex ? vertex : mesh.vertex_number(vertex);
  return vertices;
}

/// For each point, whether it is a corner of a cell.
inline std::vector<std::uint8_t> flag_corners_of(const MeshInput& input) {
  std::vector<std::uint8_t> flags(input.points.size());
  for (const Index point : input.cells) flags[point] = 1;
  return flags;
}

[[noreturn]] void reject_input(const std::string& source, const std::string& cause);

/// Throws Error for lists of the wrong lengths, and for points that are missing or not finite.
void check_input(const HostRanks& ranks, const MeshInput& input);

/// Throws Error for a number that stands for two places.
void check_point_numbers(const HostRanks& ranks, const MeshSlice& slice);

/// Sets the cells and their regions, given the points. A cell's listing is its first in this input.
/// `vertex_of` has the vertex of each of the input's points.
void take_cells(const HostRanks& ranks, const MeshInput& input, const std::vector<Index>& vertex_of,
                MeshShare& mesh);

/// Throws Error for a cell of no measure, and for a vertex of too many cells.
void check_shapes(const MeshShare& mesh);

/// Sets the classes of facets, and returns `across`. The tagged facets are sorted, and `all_tagged`
/// counts those of all ranks. Throws Error for a facet of more than two cells.
std::vector<Index> classify_facets(const ShareLinks& links, const std::vector<Listing>& tagged,
                                   GlobalIndex all_tagged, MeshShare& mesh);

/// Throws Error for cells that are folded over each other, and for hanging nodes.
void check_conformity(const MeshShare& mesh, const std::vector<Index>& across);

/// Sets `order`, `cell_curves` and `curves`. Throws Error for a cell that folds over, and for cells
/// that disagree on a node.
void take_curves(const ShareLinks& links, const MeshInput& input,
                 const std::vector<Index>& vertex_of, MeshShare& mesh);

/// Sets `tagged` and `unused_groups`, from the groups of points and of curves of all ranks. Those
/// have global vertex numbers, and `none` for a point that no cell has.
void take_groups(const HostRanks& ranks, const std::array<GroupInput, 2>& all_groups,
                 MeshShare& mesh);

/// Calls visit(position among the entities, its two vertices here) for each tagged vertex and edge
/// of a cell.
template <class Visit>
void for_tagged_entities(const MeshShare& mesh, Index cell, const Visit& visit) {
  const std::vector<TaggedEntities::Entity>& entities = mesh.tagged.entities;
  const Index* const corners = &mesh.cells[cell * (mesh.dimension + 1)];
  const Index* const end = corners + mesh.dimension + 1;
  for (const Index* corner = corners; corner != end; ++corner) {
    const Index number = mesh.vertex_number(*corner);
    auto entity = std::partition_point(entities.begin(), entities.end(),
                                       [&](const auto& other) { return other.ends[0] < number; });
    for (; entity != entities.end() && entity->ends[0] == number; ++entity) {
      const Index* const other = std::find_if(
          corner, end, [&](Index v) { return mesh.vertex_number(v) == entity->ends[1]; });
      if (other != end) visit(entity - entities.begin(), std::array{*corner, *other});
    }
  }
}

/// Sets the pieces, the bodies and the blocks. It needs the groups.
void find_pieces(const ShareLinks& links, const std::vector<Index>& across, MeshShare& mesh);

/// Adds warnings of cells that touch or overlap without sharing nodes. It needs the pieces.
void check_contacts(const HostRanks& ranks, const std::vector<Index>& across, MeshShare& mesh);

/// Sets the counts and the places in the metadata.
void take_measures(const HostRanks& ranks, MeshShare& mesh);

}  // namespace coppice::detail
