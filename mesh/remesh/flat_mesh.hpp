// A distributed mesh with no trees, which operations on cavities change in place.
//
// A rank holds its own cells and, as ghosts, all others around their vertices. Nothing that is
// worked out here may depend on how cells or vertices are numbered, or on the order of a star that
// has not been sorted. That makes the result the same on any ranks and threads.
#pragma once

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

/// What a vertex lies on. In 2-D, boundaries and interfaces are ridges.
enum class Standing : std::uint8_t { region, surface, ridge, corner, unknown };

/// The square of the sine of the angle between two vectors, or 2 if that is not acute.
template <int D>
KOKKOS_INLINE_FUNCTION double bend(const Point<D>& a, const Point<D>& b) {
  const Point<3> across = cross(in_space(a), in_space(b));
  return dot(a, b) > 0 ? dot(across, across) / (dot(a, a) * dot(b, b)) : 2;
}

template <int D>
struct Spot {
  Point<D> point;
  double size;  ///< The length that its edges should have.
};

template <int D>
struct Site {
  std::uint64_t name;  ///< A hash that is the same on every rank.
  Point<D> direction;  ///< The unit normal of its surface, or the tangent of its ridge.
  double play;         ///< The `bend` from that which its facets, or its ridge's edges, may have.
  int owner;           ///< A rank that owns a cell at it; `none` once this rank has no use for it.
  Standing standing;
  bool may_slide;   ///< Within its surface or along its ridge, with no change to the domain.
  bool is_pending;  ///< Whether the next pass should look at it.
  bool is_exposed;  ///< Whether other ranks may have a copy.
  Index point_class = none;  ///< If it is a physical point; see TaggedEntities.

  KOKKOS_INLINE_FUNCTION static Site fresh(std::uint64_t name, int owner) {
    return {name, {}, 0, owner, Standing::unknown, false, false, false};
  }

  /// For a normal or a tangent, of either sign.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool admits(const Point<D>& other) const {
    return bend(direction, dot(direction, other) < 0 ? -1.0 * other : other) <= play;
  }
};

template <int D>
struct CellTags {
  using Word = std::conditional_t<D == 3, std::uint64_t, std::uint32_t>;
  static constexpr unsigned edge_width = 10;
  static constexpr Index most_curve_classes = (1 << (edge_width - 1)) - 1;

  Index region;
  /// A facet class, or FlatMesh::interface between regions, or `none`.
  Simplex<D> facets;
  bool is_ghost;
  /// In 3-D, a field for each edge. Its lowest bit is set if the edge is a ridge, and the others
  /// have its class in TaggedEntities plus 1. An edge that has a class is a ridge.
  Word ridges;

  KOKKOS_INLINE_FUNCTION static unsigned edge_shift(int a, int b) {
    return edge_width * (max(a, b) * (max(a, b) - 1) / 2 + min(a, b));
  }

  KOKKOS_INLINE_FUNCTION static Word ridge_bits(int a, int b, Index curve_class = none) {
    return static_cast<Word>(2 * (curve_class + 1) + 1) << edge_shift(a, b);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index curve_class(int a, int b) const {
    return static_cast<Index>(ridges >> (edge_shift(a, b) + 1) & most_curve_classes) - 1;
  }

  KOKKOS_INLINE_FUNCTION static CellTags plain(Index region) {
    CellTags tags{region, {}, false, 0};
    for (int k = 0; k <= D; ++k) tags.facets[k] = none;
    return tags;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_plain() const {
    Index all = none;
    for (int k = 0; k <= D; ++k) all &= facets[k];
    return all == none && ridges == 0;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_ridge(int a, int b) const {
    if constexpr (D == 2) return facets[3 - a - b] != none;
    return (ridges & ridge_bits(a, b)) != 0;
  }

  /// Of the half whose corner `moved` has gone to the middle of its edge to `kept`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION CellTags halved(int moved, int kept) const {
    CellTags half = *this;
    half.facets[kept] = none;
    for (int k = 0; k <= D && ridges != 0; ++k) {
      if (k != kept && k != moved) half.ridges &= ~ridge_bits(moved, k, most_curve_classes - 1);
    }
    return half;
  }
};

/// A bend up to the first is round-off, and the second is what new facets of a plane may have.
constexpr double flat_bend = 1e-18;
constexpr double flat_play = 1e-16;

/// A bit for each corner of a facet.
template <int D>
KOKKOS_INLINE_FUNCTION unsigned facet_corners(int facet) {
  return ((2U << D) - 1) & ~(1U << facet);
}

/// For the facets of one class.
struct Bends {
  double sharp;    ///< More makes a ridge or a corner.
  double play;     ///< What one operation may turn a facet by.
  bool is_curved;  ///< Whether they count as curved even where they lie in a plane.

  /// From the feature angle, in degrees.
  static Bends of(double angle, bool is_curved = false);
};

/// Values that follow the operations, side by side for each vertex and each cell.
struct FlatValues {
  int vertex_width = 0;  ///< These are continuous, and are interpolated.
  /// A cell has so many constants, and then so many values of linear functions at each corner.
  /// Their integrals are kept.
  int constant_width = 0;
  int linear_width = 0;
  Array<double> vertices{};
  Array<double> cells{};
};

/// The part of a flat mesh that kernels capture. Cells have positive orientation.
template <int D>
struct FlatCells {
  int rank;
  Array<Spot<D>> spots;
  Array<Site<D>> sites;
  Array<Simplex<D>> corners;  ///< A cell whose first is `none` is gone.
  Array<CellTags<D>> tags;
  FlatValues values;
  Array<Bends> bends;  ///< By the tag of a facet.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index cell_count() const { return length(corners); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index vertex_count() const { return length(spots); }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_there(Index cell) const {
    return corners(cell)[0] != none;
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Point<D>& point(Index v) const {
    return spots(v).point;
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION std::uint64_t name(Index v) const { return sites(v).name; }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Corners<D> points(const Simplex<D>& cell) const {
    Corners<D> x;
    for (int k = 0; k <= D; ++k) x[k] = point(cell[k]);
    return x;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int cell_width() const {
    return values.constant_width + (D + 1) * values.linear_width;
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double* cell_values(Index cell) const {
    return values.cells.data() + static_cast<std::size_t>(cell) * cell_width();
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double* vertex_values(Index v) const {
    return values.vertices.data() + static_cast<std::size_t>(v) * values.vertex_width;
  }
};

/// Outside the operations it is packed: the owned cells come first, and none is gone.
template <int D>
class FlatMesh {
 public:
  /// Classifies the vertices. `bends` has an entry for each facet class, and then one for
  /// interfaces. The values and any sizes are those of all the mesh's vertices and its owned cells.
  /// Collective.
  FlatMesh(const LeafMesh<D>& mesh, const std::vector<Bends>& bends, const FlatValues& values = {},
           const Array<double>& sizes = {});
  FlatMesh(const FlatMesh&) = delete;
  FlatMesh& operator=(const FlatMesh&) = delete;

  [[nodiscard]] const Communicator& comm() const { return vertex_halo.routes().comm; }
  [[nodiscard]] const FlatCells<D>& cells() const { return cells_; }

  /// The tag of a facet between two regions that has no class.
  [[nodiscard]] Index interface() const { return length(cells_.bends) - 1; }

  /// Keeps the entries that the arrays have. New ones are undefined.
  void resize(Index vertex_count, Index cell_count);
  void replace(const FlatCells<D>& cells) { cells_ = storage_ = cells; }

  /// A number that no earlier call gave, and that is the same on every rank.
  [[nodiscard]] std::uint64_t next_seed() { return mix(++seeds_); }

  std::shared_ptr<const MeshMetadata> coarse;  ///< For its tags alone.
  bool has_coarse_mesh;                        ///< See Forest.
  Halo vertex_halo;
  Halo cell_halo;
  Index owned_cells = 0;
  GlobalIndex global_cells = 0;  ///< When it was last packed.

 private:
  FlatCells<D> cells_;
  FlatCells<D> storage_;
  std::uint64_t seeds_ = 0;
};

/// The rows `chosen` of an array that has `width` values for each.
Array<double> gather_rows(const Array<double>& values, int width, const Array<Index>& chosen);

}  // namespace coppice::detail
