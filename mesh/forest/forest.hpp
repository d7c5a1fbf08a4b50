// The distributed full-domain forest, and the fields that travel with it.
#pragma once

#include <coppice/mesh/forest/ownership.hpp>
#include <coppice/mesh/input/cell_map.hpp>
#include <coppice/mesh/input/coarse_mesh.hpp>

#include <memory>

namespace coppice {

/// Every rank holds the whole coarse mesh, refined down to the cells that it owns and one layer of
/// ghosts, and elsewhere little further than conformity forces. Owned cells are in depth-first
/// order. A forest never changes: `refine`, `coarsen` and `migrate` return new ones, and copies are
/// cheap.
template <int D>
class Forest {
 public:
  /// One leaf for each coarse cell, distributed evenly to the ranks. It and all forests made from
  /// it split by the rule. Collective.
  Forest(const Communicator& comm, const CoarseMesh& coarse,
         Refinement rule = Refinement::newest_vertex);

  [[nodiscard]] const Communicator& comm() const { return ownership_.cell_halo.routes().comm; }
  [[nodiscard]] const std::shared_ptr<const CoarseMesh>& coarse() const { return coarse_; }

  [[nodiscard]] Refinement refinement() const { return trees_.rule; }
  /// The rounds of splits that this rank took, if `refine` made this forest, and otherwise 0. Under
  /// longest-edge they are the independent sets, and all ranks have the same number.
  [[nodiscard]] int refinement_rounds() const { return rounds_; }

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
  [[nodiscard]] const detail::Curves<D>& curves() const { return curves_; }  ///< Of the roots.

  /// The forest with other trees over the same coarse mesh. See detail::link_halo. Collective.
  [[nodiscard]] Forest with(const detail::Trees<D>& trees, const Array<int>& leaf_owner,
                            int rounds = 0) const;

  /// This rank's trees as the forest of one rank that owns every leaf: Mitchell's full-domain mesh.
  /// Its vertex fields are those of this forest.
  [[nodiscard]] Forest alone() const;

 private:
  std::shared_ptr<const CoarseMesh> coarse_;
  detail::RootTags<D> tags_;
  detail::Curves<D> curves_;
  detail::Trees<D> trees_;
  detail::Ownership ownership_;
  int rounds_ = 0;
};

/// For each owned cell, a number of levels of bisection. Red-green rounds it up to a multiple of D,
/// which is what one red split counts as.
using Marks = Array<std::uint8_t>;

/// Values that refinement, coarsening and migration carry along. Every rank lists the same number
/// of each kind.
struct Fields {
  /// One value for each owned cell. Children inherit their parent's, and what replaces several
  /// cells has their mean by measure.
  std::vector<Array<double>> cells;
  /// One value for each vertex of the forest, meaningful at the corners of owned cells. New
  /// vertices are interpolated linearly. LeafMesh converts to and from its own numbering.
  std::vector<Array<double>> vertices;
  /// How many values each of those fields has, side by side, in place of one. The fields past the
  /// end of a list have one.
  std::vector<int> cell_components{};
  std::vector<int> vertex_components{};
};

namespace detail {
/// Throws Error, on this rank alone, if a field has the wrong length.
void check_lengths(const Fields& fields, Index owned_cells, Index vertex_count);

/// The same values as a field for each component, and back in the form of `like`.
Fields split_components(const Fields& fields);
Fields join_components(const Fields& split, const Fields& like);

/// Returns change(fields), after giving it each component as a field. If that throws, the fields
/// stay as they were. Collective.
template <int D, class Change>
Forest<D> by_component(const Forest<D>& forest, Fields& fields, const Change& change) {
  if (fields.cell_components.empty() && fields.vertex_components.empty()) return change(fields);
  forest.comm().together(
      [&] { check_lengths(fields, forest.owned_cells(), forest.vertex_count()); });
  Fields split = split_components(fields);
  Forest<D> result = change(split);
  fields = join_components(split, fields);
  return result;
}

/// Trees with one leaf for each coarse cell. Throws Error if the mesh has another dimension.
template <int D>
Trees<D> make_roots(const CoarseMesh& coarse, Refinement rule);

/// The same for a forest's marks and fields.
template <int D>
void check_lengths(const Forest<D>& forest, const Marks& marks, const Fields& fields) {
  check_lengths(fields, forest.owned_cells(), forest.vertex_count());
  check_length("marks", length(marks), forest.owned_cells(), "owned cells");
}
}  // namespace detail

}  // namespace coppice
