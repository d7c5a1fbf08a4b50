// The surfaces that a vertex lies on and must stay on: boundaries, tagged facets, and the
// interfaces between regions.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/geometry/bound_shapes.hpp>
#include <coppice/mesh/geometry/projection.hpp>

namespace coppice::detail {

template <int D>
class Surfaces : public Bounds<D> {
 public:
  using Bounds<D>::planes;

  /// The star of the vertex must be complete. Facets that have no shape are flat in `cells`. For
  /// those of an edge or a face at the vertex, `entity` has its vertices, and `none` besides.
  KOKKOS_INLINE_FUNCTION Surfaces(const Cells<D>& cells, const ShapeData& data, Index v,
                                  const Simplex<D>* entity = nullptr) {
    const Index region = cells.region(cells.stars.entries(cells.stars.begin(v)).cell());
    bool is_mixed = false;
    for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
      is_mixed = is_mixed || cells.region(cells.stars.entries(i).cell()) != region;
    }
    for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
      const Incidence here = cells.stars.entries(i);
      for (int step = 1; step <= D; ++step) {
        const int facet = next_corner<D>(here.corner(), step);
        if (entity != nullptr && !has_entity(cells.vertices(here.cell()), facet, *entity)) continue;
        const Index kind = cells.facet_class(here.cell(), facet);
        if (kind != none && data.facets(kind).shape != none) {
          const Corners<D> x = cells.corners(here.cell());
          for (int k = 0; k <= D; ++k) {
            if (k != facet) this->add_shape(data.facets(kind).shape, x[here.corner()], x[k]);
          }
        } else if (kind != none && data.facets(kind).on_boundary) {
          add_plane(pack_pair(none, kind), Shape<D>(cells.corners(here.cell())), facet);
        } else if (kind != none || is_mixed) {
          const Index own = cells.region(here.cell());
          const Index other = region_across(cells, v, here.cell(), facet);
          // Nothing here tells where a tagged facet ends within one region.
          is_pinned = is_pinned || (kind != none && own == other);
          if (own > other || (kind == none && own == other)) continue;
          add_plane(pack_pair(own, other), Shape<D>(cells.corners(here.cell())), facet);
        }
      }
    }
  }

  /// Whether sliding within the planes could move the rim of a tag or of a slit.
  bool is_pinned = false;

 private:
  KOKKOS_INLINE_FUNCTION static bool has_entity(Simplex<D> cell, int facet,
                                                const Simplex<D>& entity) {
    cell[facet] = none;
    bool has = true;
    for (int k = 0; k <= D; ++k) has = has && has_vertex<D>(cell, entity[k]);
    return has;
  }

  KOKKOS_INLINE_FUNCTION static Index region_across(const Cells<D>& cells, Index v, Index cell,
                                                    int facet) {
    for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
      const Index other = cells.stars.entries(i).cell();
      bool shares = other != cell;
      for (int k = 1; k <= D; ++k) {
        shares = shares && has_vertex<D>(cells.vertices(other),
                                         cells.vertices(cell)[next_corner<D>(facet, k)]);
      }
      if (shares) return cells.region(other);
    }
    return cells.region(cell);
  }

  KOKKOS_INLINE_FUNCTION void add_plane(std::uint64_t name, const Shape<D>& shape, int facet) {
    const Point<D> normal =
        ((shape.determinant > 0 ? 1 : -1) / ((D - 1) * shape.facet_measure(facet))) *
        shape.normals[facet];
    if (planes.add(normal)) {
      names_[planes.count - 1] = name;
      normals_[planes.count - 1] = normal;
      return;
    }
    bool is_known = false;
    for (int k = 0; k < planes.count; ++k) {
      is_known = is_known || (names_[k] == name && squared_distance(normals_[k], normal) < 1e-10);
    }
    is_pinned = is_pinned || !is_known;
  }

  Tuple<std::uint64_t, D> names_{};
  Tuple<Point<D>, D> normals_{};
};

}  // namespace coppice::detail
