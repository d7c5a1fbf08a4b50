// A flat mesh as the coarse mesh of a new forest.
#pragma once

#include <coppice/mesh/detail/flat/flat_mesh.hpp>

namespace coppice::detail {

template <int D>
struct Planted {
  LeafMesh<D> mesh;
  FlatValues values;  ///< Of all its vertices, and of its owned cells.
};

/// For a packed mesh. Every rank gets the whole of it, as of any coarse mesh. Regions and facet
/// classes keep their numbers. Collective.
template <int D>
Forest<D> plant_forest(const FlatMesh<D>& mesh, Refinement rule);

/// The same with the values, which go only to their owners.
template <int D>
Planted<D> plant(const FlatMesh<D>& mesh, Refinement rule);

}  // namespace coppice::detail
