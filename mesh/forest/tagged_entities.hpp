// The vertices and edges of a leaf mesh that lie on the input's physical points and curves.
#pragma once

#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/dense/table.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// Finds their positions in TaggedEntities::classes, in kernels.
template <int D>
class EntityClasses {
 public:
  explicit EntityClasses(const LeafMesh<D>& mesh);

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool empty() const { return length(ends_) == 0; }

  /// That of an edge of the mesh, or of a vertex that is given twice; or `none`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index between(Index v, Index w) const {
    return in_forest(to_forest_(v), to_forest_(w));
  }

  /// False if neither the vertex nor an edge at it has one.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool may_touch(Index v) const {
    const Index own = to_forest_(v);
    if (own < length(coarse_)) return true;
    return D == 3 && in_forest(vertices_(own).parents[0], vertices_(own).parents[1]) != none;
  }

 private:
  // A half of an edge joins its midpoint to one of its ends.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index in_forest(Index a, Index b) const {
    while (max(a, b) >= length(coarse_)) {
      const bool is_younger = vertices_(a).generation > vertices_(b).generation;
      const Tuple<Index, 2> parents = vertices_(is_younger ? a : b).parents;
      if (!has_vertex<1>(parents, is_younger ? b : a)) return none;
      a = parents[0];
      b = parents[1];
    }
    const std::uint64_t key = pack_pair(coarse_(min(a, b)).number, coarse_(max(a, b)).number);
    const Index at = partition_point(0, length(ends_), [&](Index i) { return ends_(i) < key; });
    return at < length(ends_) && ends_(at) == key ? classes_(at) : none;
  }

  Array<Vertex<D>> vertices_;
  Array<Index> to_forest_;
  Array<CoarseVertex> coarse_;
  Array<std::uint64_t> ends_;
  Array<Index> classes_;
};

/// A tagged vertex, or a tagged edge at a vertex, in the first cell around it.
struct TaggedIncidence {
  Index cell;
  int corner;  ///< The vertex.
  int other;   ///< The edge's other end, or else the same corner.
  Index kind;  ///< A position in TaggedEntities::classes.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_point() const { return corner == other; }

  /// True for just one of an entity's incidences on all ranks.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_counted(Index owned_cells) const {
    return cell < owned_cells && corner <= other;
  }

  /// The cell's coordinates of the place at that share of the way to the other end.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Barycentric<D> at(double share) const {
    Barycentric<D> result;
    for (int k = 0; k <= D; ++k)
      result[k] = (k == corner ? 1 - share : 0) + (k == other ? share : 0);
    return result;
  }

  /// Calls visit(share of the way, weight) for a gauss_table<1> along the edge, so that the weights
  /// add up to its length. A point has one weight of 1.
  template <int D, class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void integrate(const CellMap<D>& map, const Table& rule,
                                             const Visit& visit) const {
    for (int q = 0; q < (is_point() ? 1 : rule.rows); ++q) {
      const double share = is_point() ? 0 : rule(q, 1);
      const Corners<D> x = map.tangent_corners(at<D>(share));
      visit(share, is_point() ? 1 : rule(q, 2) * math::sqrt(squared_distance(x[corner], x[other])));
    }
  }
};

/// A row for each vertex, which is complete at the corners of owned cells. Its edges come first, in
/// an order that does not depend on the ranks. There are no rows if the input has no such groups.
template <int D>
Ragged<TaggedIncidence> tagged_stars(const LeafMesh<D>& mesh);

/// Each tagged vertex and edge on just one rank.
template <int D>
Array<TaggedIncidence> owned_tagged_entities(const LeafMesh<D>& mesh);

}  // namespace coppice::detail
