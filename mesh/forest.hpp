// The distributed full-domain forest, and the fields that travel with it.
#pragma once

#include <coppice/mesh/coarse_mesh.hpp>
#include <coppice/mesh/detail/ownership.hpp>

#include <memory>

namespace coppice {

/// Every rank holds the whole coarse mesh, refined down to the cells that it owns and one layer of
/// ghosts, and elsewhere little further than conformity forces. Owned cells are in depth-first
/// order. A forest never changes: `refine` and `migrate` return new ones, and copies are cheap.
template <int D>
class Forest {
 public:
  /// One leaf for each coarse cell, dealt evenly to the ranks. Collective.
  Forest(const Communicator& comm, const CoarseMesh& coarse);

  [[nodiscard]] const Communicator& comm() const { return ownership_.cell_halo.routes().comm; }
  [[nodiscard]] const std::shared_ptr<const CoarseMesh>& coarse() const { return coarse_; }

  [[nodiscard]] GlobalIndex global_cells() const { return ownership_.global_cells; }
  [[nodiscard]] Index owned_cells() const { return ownership_.owned_cells; }
  /// The leaves that this rank holds and does not own, ghosts included.
  [[nodiscard]] Index shadow_cells() const { return trees_.leaf_count() - owned_cells(); }
  /// The vertices that this rank holds: the length of a vertex field.
  [[nodiscard]] Index vertex_count() const { return length(trees_.vertices); }
  /// The memory that this rank's trees and cell lists fill.
  [[nodiscard]] std::size_t bytes() const;

  // The rest serves Coppice's own algorithms, and changes with the types in `detail`.

  [[nodiscard]] const detail::Trees<D>& trees() const { return trees_; }
  [[nodiscard]] const detail::Ownership& ownership() const { return ownership_; }
  [[nodiscard]] const detail::RootTags<D>& tags() const { return tags_; }

  /// The forest with other trees over the same coarse mesh. See detail::link_halo. Collective.
  [[nodiscard]] Forest with(const detail::Trees<D>& trees, const Array<int>& leaf_owner) const;

 private:
  std::shared_ptr<const CoarseMesh> coarse_;
  detail::RootTags<D> tags_;
  detail::Trees<D> trees_;
  detail::Ownership ownership_;
};

/// Values that refinement and migration carry along. Every rank lists the same number of each kind.
struct Fields {
  /// One value for each owned cell. Children inherit their parent's.
  std::vector<Array<double>> cells;
  /// One value for each vertex of the forest, meaningful at the corners of owned cells. New
  /// vertices are interpolated linearly. LeafMesh converts to and from its own numbering.
  std::vector<Array<double>> vertices;
};

namespace detail {
/// Throws Error, on this rank alone, if a field has the wrong length.
void check_lengths(const Fields& fields, Index owned_cells, Index vertex_count);
}  // namespace detail

}  // namespace coppice
