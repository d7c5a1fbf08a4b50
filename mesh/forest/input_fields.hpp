// Values on the caller's own mesh arrays, as the fields of a forest.
#pragma once

#include <coppice/mesh/forest/forest.hpp>

namespace coppice {

/// Numbered as a MeshInput is.
struct InputFields {
  std::vector<std::vector<double>> cells;  ///< Of a cell that is listed twice, the first counts.
  std::vector<std::vector<double>> points;
};

/// The same values in the order of `forest`, which must have been made from `input` and not be
/// refined. Throws Error if it is not so, or a field has the wrong length. Every rank gives the
/// whole input. Collective.
template <int D>
[[nodiscard]] Fields fields_from(const Forest<D>& forest, const MeshInput& input,
                                 const InputFields& given);

/// The same for a forest of a DistributedMesh. Each rank gives the slice that it gave for that, and
/// the values on the slice.
template <int D>
[[nodiscard]] Fields fields_from_slices(const Forest<D>& forest, const MeshInput& slice,
                                        const InputFields& given);

}  // namespace coppice
