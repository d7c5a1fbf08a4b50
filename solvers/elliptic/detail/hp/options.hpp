// The options of hp-adaptivity.
#pragma once

#include <coppice/mesh/input/mesh_metadata.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>

namespace coppice::detail {

/// Throws Error for those that are out of range, or do not go with it.
void check_hp_options(const AdaptOptions& options, int dimension);

inline int max_degree_of(const AdaptOptions& options, int dimension) {
  return options.max_degree.value_or(AdaptOptions::most_degree(dimension));
}

/// That of all cells of the first mesh.
int first_degree(const AdaptOptions& options, const MeshMetadata& coarse);

}  // namespace coppice::detail
