// The maps of a curved input mesh. The forest stays straight, and a leaf mesh's points follow them.
#pragma once

#include <coppice/mesh/element/entities.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

template <int D>
struct RootMaps {
  Array<Root<D>> roots;
  Array<Vertex<D>> vertices;
  Curves<D> curves;

  explicit RootMaps(const Forest<D>& forest)
      : roots(forest.trees().roots),
        vertices(forest.trees().vertices),
        curves(forest.root_data().curves) {}

  /// A coarse cell has its vertices in ascending order.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION CellMap<D> of(Index root) const {
    const Simplex<D> corners = CornerOrder::by(roots(root).corners).sorted(roots(root).corners);
    CellMap<D> map{{}, curves.degree, curves.of(root)};
    for (int k = 0; k <= D; ++k) map.corners[k] = vertices(corners[k]).point;
    return map;
  }
};

/// The barycentric coordinates of a point of a cell. They are measured from the nearest corner, so
/// that small ones keep their digits; those that are only round-off are 0.
template <int D>
KOKKOS_INLINE_FUNCTION Barycentric<D> coordinates_in(const Corners<D>& x, const Point<D>& p) {
  int nearest = 0;
  for (int k = 1; k <= D; ++k) {
    if (squared_distance(p, x[k]) < squared_distance(p, x[nearest])) nearest = k;
  }
  const Shape<D> shape(x);
  Barycentric<D> at{};
  at[nearest] = 1;
  for (int k = 0; k <= D; ++k) {
    double noise = 0;
    for (int d = 0; d < D; ++d) {
      noise += math::fabs(shape.normals[k][d]) * (math::fabs(p[d]) + math::fabs(x[nearest][d]));
    }
    const double height = dot(shape.normals[k], p - x[nearest]);
    if (k == nearest || math::fabs(height) <= 0x1p-52 * noise) continue;
    at[k] = height / shape.determinant;
    at[nearest] -= at[k];
  }
  return at;
}

/// Where the maps take the mesh's vertices, ghosts included. The vertices of a cell that would fold
/// over go only a part of the way. Collective.
template <int D>
Array<Point<D>> mapped_points(const LeafMesh<D>& mesh);

/// Where those vertices are in the forest.
template <int D>
Array<Point<D>> forest_points(const LeafMesh<D>& mesh);

/// Halves the shares of the corners of the owned cells that are flagged, and after a few times sets
/// them to 0. Both arrays have room for ghosts. Returns whether any cell is flagged. Collective.
template <int D>
bool halve_shares(const LeafMesh<D>& mesh, const Array<std::uint8_t>& is_flagged,
                  const Array<double>& shares);

}  // namespace coppice::detail
