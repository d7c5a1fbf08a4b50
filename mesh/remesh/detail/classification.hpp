// What the vertices of a flat mesh lie on, from the facets' tags and the angles between them.
#pragma once

#include <coppice/mesh/remesh/star.hpp>

namespace coppice::detail {

/// A ridge is an edge of a physical curve, or one at which tags change, other than two tagged
/// facets meet, or the surface bends sharply. A corner is a physical point, or where ridges end,
/// branch, change their tags or bend sharply, or a surface has a tip. Collective.
template <int D>
void classify_input(FlatMesh<D>& mesh);

/// For the vertices of unknown standing. They lie on what their edges do, and are never corners.
/// Collective.
template <int D>
void classify_new(FlatMesh<D>& mesh);

/// Whether a new facet with this normal is close enough to one that it replaces, and to the surface
/// that each of its vertices had.
KOKKOS_INLINE_FUNCTION bool keeps_surface(const FlatCells<3>& mesh, Index tag,
                                          const Point<3>& old_normal, const Point<3>& normal,
                                          const Tuple<Index, 3>& vertices) {
  if (bend(old_normal, normal) > mesh.bends(tag).play) return false;
  for (int k = 0; k < 3; ++k) {
    const Site<3>& site = mesh.sites(vertices[k]);
    if (site.standing == Standing::surface && !site.admits(normal)) return false;
  }
  return true;
}

}  // namespace coppice::detail
