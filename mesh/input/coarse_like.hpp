// Another mesh of the domain of a coarse mesh.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>

namespace coppice::detail {

/// Cells with the regions and facet classes of some coarse mesh, laid out as it has them.
struct TaggedCells {
  std::vector<std::array<double, 3>> points;
  std::vector<std::int32_t> corners;
  std::vector<std::int32_t> regions;
  std::vector<std::int32_t> facet_classes;
  std::vector<TaggedEntities::Entity> entities{};  ///< In any order. They may repeat.
};

/// It has the tags and names of `model`, under the same numbers. Throws Error as CoarseMesh does,
/// and for regions or classes that do not fit the model.
CoarseMesh coarse_like(const CoarseMesh& model, const TaggedCells& cells);

}  // namespace coppice::detail
