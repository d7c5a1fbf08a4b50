// Finding the regions and boundaries that a problem names.
#pragma once

#include <coppice/mesh/input/mesh_metadata.hpp>

namespace coppice::detail {

/// The positions in MeshMetadata::regions that have this physical name or, failing that, number.
/// Throws Error, which starts with `place`, if there are none.
std::vector<std::size_t> regions_named(const MeshMetadata& mesh, const std::string& name,
                                       const std::string& place);

/// The same in MeshMetadata::facet_classes. The name "all" is the caller's to handle.
std::vector<std::size_t> facets_named(const MeshMetadata& mesh, const std::string& name,
                                      const std::string& place);

/// The same in TaggedEntities::classes, among those of one dimension.
std::vector<std::size_t> entities_named(const MeshMetadata& mesh, int dimension,
                                        const std::string& name, const std::string& place);

/// That of the facets, curves or points that have this name or number: the highest,
/// if several have. If none has, that of the facets.
int dimension_named(const MeshMetadata& mesh, const std::string& name);

/// The facet classes, and then those of TaggedEntities, in each physical group. The key is its name
/// or number, after "curve." or "point." if a group of a higher dimension has that too.
std::map<std::string, std::vector<std::int32_t>> classes_by_group(const MeshMetadata& mesh);

}  // namespace coppice::detail
