// Giving the cells of a leaf mesh the curves of the input mesh, and of the boundaries' shapes.
#pragma once

#include <coppice/mesh/field/cell_degrees.hpp>
#include <coppice/mesh/geometry/bound_shapes.hpp>

namespace coppice {

/// The mesh with cells that are curved as their input cells are, at the input's order. `measure`
/// and `write_mesh` then follow those curves. Collective.
template <int D>
[[nodiscard]] LeafMesh<D> with_input_curves(LeafMesh<D> mesh);

namespace detail {

/// Sets the mesh's curves, of these degrees, and keeps its points. Each cell interpolates its
/// root's map, and the nodes of edges and faces on a shape are moved onto it. Cells that would fold
/// over are curved less, and a notice is added. The result does not depend on threads or ranks.
/// Collective.
template <int D>
void curve_cells(LeafMesh<D>& mesh, const CellDegrees& degrees, const BoundShapes& shapes,
                 std::vector<std::string>& notices);

}  // namespace detail
}  // namespace coppice
