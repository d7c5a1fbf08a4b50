// The distributed forest, and the fields that travel with it.
#pragma once

#include <coppice/mesh/forest/ownership.hpp>
#include <coppice/mesh/forest/root_data.hpp>
#include <coppice/mesh/input/distributed_mesh.hpp>

#include <memory>

namespace coppice {

/// Every rank holds some or all of the coarse mesh's cells as roots. They are refined down to the
/// cells that it owns and one layer of ghosts, and elsewhere little further than conformity forces.
/// Owned cells are in depth-first order. A forest never changes: `refine`, `coarsen` and `migrate`
/// return new ones, and copies are cheap.
template <int D>
class Forest {
 public:
  /// One leaf for each coarse cell, distributed evenly to the ranks. It and all forests made from
  /// it split by the rule, and have all roots on every rank. Collective.
  Forest(const Communicator& comm, const CoarseMesh& coarse,
         Refinement rule = Refinement::newest_vertex);

  /// The same, where a rank holds only the roots of its cells and ghosts, unless the mesh is whole.
  /// Roots then migrate with their cells. Collective.
  explicit Forest(const DistributedMesh& mesh, Refinement rule = Refinement::newest_vertex);

  [[nodiscard]] const Communicator& comm() const { return ownership_.cell_halo.routes().comm; }
  [[nodiscard]] const std::shared_ptr<const MeshMetadata>& metadata() const { return metadata_; }

  /// Whether it comes from a CoarseMesh. If not, `coarse` throws Error.
  [[nodiscard]] bool has_coarse_mesh() const { return coarse_ != nullptr; }
  [[nodiscard]] const std::shared_ptr<const CoarseMesh>& coarse() const;
  /// Whether every rank does. See with_all_roots.
  [[nodiscard]] bool holds_all_roots() const { return roots_.are_all; }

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
  [[nodiscard]] const detail::RootData<D>& root_data() const { return roots_; }
  /// A cache, which the forests that are made from this one share.
  [[nodiscard]] detail::GraphOrder& graph_order() const { return *graph_order_; }

  /// The forest with other trees over the same coarse mesh. See detail::link_halo. Collective.
  [[nodiscard]] Forest with(const detail::Trees<D>& trees, const Array<int>& leaf_owner,
                            int rounds = 0) const;

  /// The same, where the trees have other roots.
  [[nodiscard]] Forest with(const detail::RootData<D>& roots, const detail::Trees<D>& trees,
                            const Array<int>& leaf_owner) const;

  /// The same forest without the curves of its coarse mesh, and with one more notice.
  [[nodiscard]] Forest straightened(const std::string& notice) const;

  /// This rank's trees as the forest of one rank that owns every leaf: Mitchell's full-domain mesh.
  /// Its vertex fields are those of this forest. Throws Error unless it holds all roots.
  [[nodiscard]] Forest alone() const;

 private:
  Forest(const DistributedMesh& mesh, Refinement rule, bool keeps_mesh);
  Forest(const DistributedMesh& mesh, const detail::Roots<D>& roots);

  std::shared_ptr<const MeshMetadata> metadata_;
  std::shared_ptr<const CoarseMesh> coarse_;
  detail::RootData<D> roots_;
  std::shared_ptr<detail::GraphOrder> graph_order_ = std::make_shared<detail::GraphOrder>();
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

/// Those of the cells that this rank holds. Throws Error if the mesh has another dimension.
/// Collective.
template <int D>
Roots<D> make_roots(const DistributedMesh& mesh, Refinement rule);

/// A forest of a new mesh of the domain. It has a CoarseMesh, which is gathered, only if `gathers`.
/// Collective.
template <int D>
Forest<D> forest_of(const DistributedMesh& mesh, Refinement rule, bool gathers) {
  return gathers ? Forest<D>(mesh.comm(), mesh.gather(), rule) : Forest<D>(mesh, rule);
}

/// The same for a forest's marks and fields.
template <int D>
void check_lengths(const Forest<D>& forest, const Marks& marks, const Fields& fields) {
  check_lengths(fields, forest.owned_cells(), forest.vertex_count());
  check_length("marks", length(marks), forest.owned_cells(), "owned cells");
}
}  // namespace detail

}  // namespace coppice
