// Another mesh of the domain of a coarse mesh.
#pragma once

#include <coppice/mesh/input/mesh_share.hpp>

namespace coppice::detail {

/// One rank's cells with the regions and facet classes of some coarse mesh, laid out as it has
/// them, and the points that those use.
struct TaggedCells {
  std::vector<std::array<double, 3>> points;
  std::vector<GlobalIndex> point_numbers;  ///< See MeshSlice.
  std::vector<std::int32_t> corners;
  std::vector<std::int32_t> regions;
  std::vector<std::int32_t> facet_classes;
  std::vector<TaggedEntities::Entity> entities{};  ///< In any order. They may repeat.
};

/// It has the tags and names of `model`, under the same numbers. Throws Error as CoarseMesh does,
/// and for regions or classes that do not fit the model. Collective.
MeshShare coarse_like(const HostRanks& ranks, const MeshMetadata& model, TaggedCells cells);

}  // namespace coppice::detail
