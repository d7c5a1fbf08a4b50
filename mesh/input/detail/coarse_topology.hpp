// The steps of reading that follow from which coarse cells meet. A slot is a position in
// CoarseMesh::cells, and stands for the facet opposite that corner. `across` has for each slot the
// same facet's slot in the other cell, or `none`.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>

namespace coppice::detail {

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

/// Sets `pieces`, `cell_piece` and `bodies`.
void find_pieces(CoarseMesh& mesh, const std::vector<std::int32_t>& across);

}  // namespace coppice::detail
