// The steps of reading that follow from which coarse cells meet. A slot is a position in
// CoarseMesh::cells, and stands for the facet opposite that corner. `across` has for each slot the
// same facet's slot in the other cell, or `none`.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>
#include <coppice/mesh/input/simplex.hpp>

#include <algorithm>

namespace coppice::detail {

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

std::array<double, 3> mean_position(const CoarseMesh& mesh, const std::int32_t* vertices,
                                    int count);

/// Throws Error for a cell of no measure.
void check_shapes(const CoarseMesh& mesh);

/// Throws Error for cells that are folded over each other, and for hanging nodes.
void check_conformity(const CoarseMesh& mesh, const std::vector<std::int32_t>& across);

/// Sets `order`, `cell_curves` and `curves`. Throws Error for a cell that folds over, and for cells
/// that disagree on a node. `vertex_of` has the vertex of each of the input's points.
void take_curves(const MeshInput& input, const std::vector<std::int32_t>& vertex_of,
                 CoarseMesh& mesh);

/// Sets `tagged` and `unused_groups`.
void take_groups(const MeshInput& input, const std::vector<std::int32_t>& vertex_of,
                 CoarseMesh& mesh);

/// Calls visit(entity) for each tagged vertex and edge of a cell.
template <class Visit>
void for_tagged_entities(const CoarseMesh& mesh, Index cell, const Visit& visit) {
  const std::vector<TaggedEntities::Entity>& entities = mesh.tagged.entities;
  const Index* const corners = &mesh.cells[cell * (mesh.dimension + 1)];
  const Index* const end = corners + mesh.dimension + 1;
  for (const Index* corner = corners; corner != end; ++corner) {
    auto entity = std::partition_point(entities.begin(), entities.end(),
                                       [&](const auto& other) { return other.ends[0] < *corner; });
    for (; entity != entities.end() && entity->ends[0] == *corner; ++entity) {
      if (std::find(corner, end, entity->ends[1]) != end) visit(*entity);
    }
  }
}

/// Sets the pieces, the bodies and the blocks. It needs the groups.
void find_pieces(CoarseMesh& mesh, const std::vector<std::int32_t>& across);

/// Adds warnings of cells that touch or overlap without sharing nodes. It needs the pieces.
void check_contacts(CoarseMesh& mesh, const std::vector<std::int32_t>& across);

}  // namespace coppice::detail
