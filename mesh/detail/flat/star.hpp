// The cells around a vertex of a flat mesh, and how their shapes and sizes are judged.
#pragma once

#include <coppice/mesh/detail/flat/flat_mesh.hpp>

namespace coppice::detail {

/// The corners of a cell but the first.
template <int D>
using Base = Tuple<Point<D>, D>;

/// Shapes are compared by their scores, which take no root.
KOKKOS_INLINE_FUNCTION constexpr double score_for(double mean_ratio) {
  return mean_ratio * mean_ratio * mean_ratio;
}

/// Negative for a cell that is inverted.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION double score(const Point<D>& apex, const Base<D>& base) {
  const Point<D> a = base[0] - apex;
  const Point<D> b = base[1] - apex;
  if constexpr (D == 2) {
    const double squares = dot(a, a) + dot(b, b) - dot(a, b);
    return score_for(1.7320508075688772 * (a[0] * b[1] - a[1] * b[0]) / squares);
  } else {
    const Point<D> c = base[2] - apex;
    const Point<D> sum = a + b + c;
    const double squares = 4 * (dot(a, a) + dot(b, b) + dot(c, c)) - dot(sum, sum);
    const double determinant = dot(a, cross(b, c));
    return 432 * determinant * math::fabs(determinant) / (squares * squares * squares);
  }
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION double score(const FlatCells<D>& mesh, const Simplex<D>& cell) {
  Base<D> base;
  for (int k = 0; k < D; ++k) base[k] = mesh.point(cell[k + 1]);
  return score(mesh.point(cell[0]), base);
}

/// Whether the edge is longer than `ratio` times the mean of its ends' sizes.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION bool is_longer(const Spot<D>& a, const Spot<D>& b, double ratio) {
  const double limit = 0.5 * ratio * (a.size + b.size);
  return squared_distance(a.point, b.point) > limit * limit;
}

/// A cell as one of its corners sees it: that and then `vertices` have its orientation.
template <int D>
struct Link {
  Index cell;
  int apex;
  Tuple<Index, D> vertices;

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int corner(int k) const {
    return D == 3 ? apex ^ (k + 1) : next_corner<D>(apex, k + 1);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool has(Index vertex) const {
    return has_vertex<D - 1>(vertices, vertex);
  }

  /// Of a vertex that it has.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int position(Index vertex) const {
    int position = 0;
    for (int k = 1; k < D; ++k) position += k * static_cast<int>(vertices[k] == vertex);
    return position;
  }
};

/// A facet at a vertex that has a tag, by its other vertices. An inner one is met from both sides.
template <int D>
struct FlatSide {
  Index tag;
  Tuple<Index, D - 1> vertices;
};

template <int D>
class Star {
 public:
  KOKKOS_FORCEINLINE_FUNCTION Star(const FlatCells<D>& cells, const Ragged<Incidence>& stars,
                                   Index v)
      : mesh(cells),
        vertex(v),
        count(stars.end(v) - stars.begin(v)),
        entries_(stars.entries.data() + stars.begin(v)) {}

  KOKKOS_FORCEINLINE_FUNCTION Link<D> operator[](int i) const {
    Link<D> link{entries_[i].cell(), entries_[i].corner(), {}};
    for (int k = 0; k < D; ++k) link.vertices[k] = mesh.corners(link.cell)[link.corner(k)];
    return link;
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const Site<D>& site() const {
    return mesh.sites(vertex);
  }
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const Point<D>& point() const {
    return mesh.point(vertex);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Base<D> base(const Link<D>& link) const {
    Base<D> x;
    for (int k = 0; k < D; ++k) x[k] = mesh.point(link.vertices[k]);
    return x;
  }

  /// The least score, if the vertex were at that point.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double worst(const Point<D>& at) const {
    double least = 1;
    for (int i = 0; i < count; ++i) least = min(least, score(at, base((*this)[i])));
    return least;
  }

  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_sides(const Visit& visit) const {
    for (int i = 0; i < count; ++i) {
      const CellTags<D>& tags = mesh.tags(entries_[i].cell());
      if (tags.is_plain()) continue;
      const Link<D> link = (*this)[i];
      for (int k = 0; k < D; ++k) {
        FlatSide<D> side{tags.facets[link.corner(k)], {}};
        if (side.tag == none) continue;
        for (int j = 0; j < D - 1; ++j) side.vertices[j] = link.vertices[(k + 1 + j) % D];
        visit(side);
      }
    }
  }

  /// A normal of the side, if the vertex were at that point. Both of its cells give the same.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> normal(const FlatSide<D>& side,
                                                       const Point<D>& at) const {
    const Point<D> a = mesh.point(side.vertices[0]) - at;
    if constexpr (D == 2) {
      return {{a[1], -a[0]}};
    } else {
      const Point<D> b = mesh.point(side.vertices[1]) - at;
      return mesh.name(side.vertices[0]) < mesh.name(side.vertices[1]) ? cross(a, b) : cross(b, a);
    }
  }

  const FlatCells<D>& mesh;
  const Index vertex;
  const int count;

 private:
  const Incidence* entries_;
};

/// Starts loading the stars that a loop over a list reaches soon after i, each as far as the last
/// steps have found its place.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION void prefetch_stars(const FlatCells<D>& mesh,
                                                const Ragged<Incidence>& stars,
                                                const Array<Index>& vertices, Index i) {
  if (!on_host) return;
  const Incidence* const entries = stars.entries.data();
  prefetch(&stars.offsets(ahead(vertices, i, 8)));
  prefetch(&mesh.sites(ahead(vertices, i, 4)).owner);
  prefetch(entries + stars.begin(ahead(vertices, i, 4)));
  prefetch(entries + stars.end(ahead(vertices, i, 4)));
  const Index later = ahead(vertices, i, 2);
  for (Index e = stars.begin(later), end = stars.end(later); e < end; ++e) {
    prefetch(&mesh.corners(entries[e].cell()));
  }
  const Index next = ahead(vertices, i, 1);
  for (Index e = stars.begin(next), end = stars.end(next); e < end; ++e) {
    prefetch(&mesh.spots(mesh.corners(entries[e].cell())[next_corner<D>(entries[e].corner(), 1)]));
  }
}

/// The worst few cells of a star with a score below a goal, from the worst on.
template <int D>
struct PoorCells {
  static constexpr int most = 6;
  int entries[most];  ///< Their places in the star.
  double scores[most];
  int count = 0;

  KOKKOS_INLINE_FUNCTION PoorCells(const Star<D>& star, double goal) {
    const auto name_of = [&](int entry) {
      std::uint64_t name = 0;
      for (int k = 0; k < D; ++k) name += star.mesh.name(star[entry].vertices[k]);
      return name;
    };
    for (int i = 0; i < star.count; ++i) {
      const double found = score(star.point(), star.base(star[i]));
      if (found >= goal) continue;
      int at = count;
      count = min(count + 1, int{most});
      for (; at > 0 && (scores[at - 1] != found ? scores[at - 1] > found
                                                : name_of(entries[at - 1]) > name_of(i));
           --at) {
        if (at == most) continue;
        entries[at] = entries[at - 1];
        scores[at] = scores[at - 1];
      }
      if (at == most) continue;
      entries[at] = i;
      scores[at] = found;
    }
  }
};

/// The stars of the vertices whose flag is 1, in no order. The others' are left empty.
template <int D>
Ragged<Incidence> stars_at(const FlatCells<D>& mesh, const Array<std::uint8_t>& flags);

/// Puts each in an order that is the same on every rank.
template <int D>
void sort_stars(const FlatCells<D>& mesh, const Ragged<Incidence>& stars);

/// A flag for each vertex that chosen(cell), a bit for each corner, has in any cell. Collective.
template <int D, class Chosen>
Array<std::uint8_t> flag_corners(const char* label, const FlatMesh<D>& flat, const Chosen& chosen) {
  const Array<Simplex<D>> corners = flat.cells().corners;
  auto flags = filled<std::uint8_t>(label, flat.cells().vertex_count(), 0);
  for_each(
      label, length(corners), KOKKOS_LAMBDA(Index cell) {
        if (corners(cell)[0] == none) return;
        for (unsigned bits = chosen(cell); bits != 0; bits &= bits - 1) {
          flags(corners(cell)[lowest_bit(bits)]) = 1;
        }
      });
  flat.vertex_halo.update(flags);
  return flags;
}

/// The same for the corners of the cells with a mean ratio below `quality`.
template <int D>
Array<std::uint8_t> flag_poor_cells(const FlatMesh<D>& flat, double quality);

/// The least mean ratio. Collective.
template <int D>
double worst_quality(const FlatMesh<D>& flat);

}  // namespace coppice::detail
