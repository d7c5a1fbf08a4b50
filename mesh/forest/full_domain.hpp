// What the ranks' full-domain meshes have in common.
#pragma once

#include <coppice/mesh/forest/vertex_hierarchy.hpp>

namespace coppice::detail {

/// Entries of an array, each with a name that means the same on every rank.
struct NamedEntries {
  Array<Index> positions;
  Array<std::uint64_t> names;  ///< Distinct.
};

/// The plan that brings each taken entry the value of its name from every other rank that offers
/// it. Its targets repeat; see HaloBundle. Collective.
Halo match_names(const Communicator& comm, const NamedEntries& offered, const NamedEntries& taken);

/// The vertices of this rank's full-domain mesh. With any vertex, such a mesh has its ancestors.
struct Overlap {
  Communicator comm;          ///< Of all ranks.
  VertexHierarchy hierarchy;  ///< On this rank alone.
  Array<std::uint64_t> names;
  Array<std::uint8_t> is_shared;  ///< Whether another rank's mesh has it too.
  Array<Index> near;              ///< For each vertex of the distributed mesh, that here.
  Array<Index> owned;             ///< The first of those.
  Array<Index> closure;           ///< The corners of the owned cells.

  /// Those of the vertices that are shared.
  [[nodiscard]] NamedEntries shared_of(const Array<Index>& vertices) const;
  [[nodiscard]] NamedEntries all_shared() const;
};

template <int D>
struct FullDomain {
  LeafMesh<D> mesh;  ///< Of Forest::alone.
  Overlap overlap;
};

/// With `has_moved`, all ranks take the points that their owners have in `mesh`. Collective.
template <int D>
FullDomain<D> make_full_domain(const LeafMesh<D>& mesh, bool has_moved);

}  // namespace coppice::detail
