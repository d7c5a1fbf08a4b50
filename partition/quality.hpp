// How well the cells are spread over the ranks. Every function here is collective.
#pragma once

#include <coppice/mesh/leaf_mesh.hpp>

namespace coppice {

/// The largest of the ranks' loads over their mean; 1 if there is no load.
double imbalance(const Communicator& comm, double load);

/// The number of facets whose two cells have different owners.
template <int D>
GlobalIndex cut_facets(const LeafMesh<D>& mesh);

}  // namespace coppice
