// For the cells that swaps and smoothing leave poor: operations that remove or add a vertex.
#include <coppice/mesh/remesh/detail/collapse.hpp>
#include <coppice/mesh/remesh/detail/vertex_relocation.hpp>
#include <coppice/mesh/remesh/operations.hpp>

namespace coppice::detail {
namespace {

// Adding vertices for less would go on and on.
constexpr double least_gain = score_for(1.05);

// The bases of the cells around a vertex that splits the edge to `other`.
template <int D>
struct HalfBases {
  const Star<D>& star;
  Index other;

  template <class Visit>
  KOKKOS_INLINE_FUNCTION void operator()(const Visit& visit) const {
    for (int i = 0; i < star.count; ++i) {
      const Link<D> link = star[i];
      if (!link.has(other)) continue;
      Bases<D> base;
      for (int k = 0; k < D; ++k) base[k] = Points<D>::all(star.mesh.point(link.vertices[k]));
      visit(base, 1);
      const int at = link.position(other);
      base[at] = base[(at + 1) % D];
      base[(at + 1) % D] = Points<D>::all(star.point());
      visit(base, 1);
    }
  }
};

template <int D>
struct CellRepair {
  double goal;
  double longest;

  // The best operation on an edge of the worst cell.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Plan<D> plan(const Star<D>& star) const {
    const PoorCells<D> poor(star, goal);
    if (poor.count == 0) return {};
    const Link<D> link = star[poor.entries[0]];
    Plan<D> plan;
    double bar = least_gain * poor.scores[0];
    for (int k = 0; k < D; ++k) {
      const Index other = link.vertices[k];
      const double worst =
          worst_after_collapse(star, other, bar, [](double, const Link<D>&) { return true; });
      if (worst <= bar || !Neighbours<D>(star).are_near(other, longest) ||
          !keeps_features(star, other))
        continue;
      bar = worst;
      plan = plan_collapse(star, other);
    }
    for (int k = 0; k < D && bar < goal; ++k) {
      const Place<D> place = place_on(star, link, k);
      if (place.worst <= bar) continue;
      bar = place.worst;
      plan = {0, 0, {{link.vertices[k], none}}, true, place.point};
      for (int i = 0; i < star.count; ++i)
        plan.removed += static_cast<int>(star[i].has(link.vertices[k]));
      plan.made = 2 * plan.removed;
    }
    return plan;
  }

  KOKKOS_INLINE_FUNCTION void fill(const Star<D>& star, const Plan<D>& plan,
                                   Filling<D>& filling) const {
    const Index other = plan.partners[0];
    if (!plan.adds_vertex) return fill_collapse(star, other, filling);
    for (int i = 0; i < star.count; ++i) {
      const Link<D> link = star[i];
      if (!link.has(other)) continue;
      filling.is_removed[i] = 1;
      const int ends[] = {link.apex, link.corner(link.position(other))};
      for (int side = 0; side < 2; ++side) {
        Simplex<D> cell = star.mesh.corners(link.cell);
        cell[ends[side]] = filling.new_vertex;
        filling.add(cell, star.mesh.tags(link.cell).halved(ends[side], ends[1 - side]));
      }
    }
  }

 private:
  // A vertex in a tagged facet or on a ridge stays on its edge.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Place<D> place_on(const Star<D>& star, const Link<D>& link,
                                                         int k) const {
    const Index other = link.vertices[k];
    const Point<D> edge = star.mesh.point(other) - star.point();
    Site<D> site = Site<D>::fresh(0, 0);
    site.direction = (1 / math::sqrt(dot(edge, edge))) * edge;
    star.for_sides([&](const FlatSide<D>& side) {
      if (has_vertex<D - 2>(side.vertices, other)) site.standing = Standing::ridge;
    });
    if (star.mesh.tags(link.cell).is_ridge(link.apex, link.corner(k)))
      site.standing = Standing::ridge;
    const HalfBases<D> bases{star, other};
    return VertexRelocation<D, HalfBases<D>>(bases, site)
        .improve(star.point() + 0.5 * edge, 1, 1, 40);
  }
};

}  // namespace

template <int D>
GlobalIndex repair_cells(FlatMesh<D>& mesh, double quality, double longest, int most_passes) {
  PassOptions options{most_passes};
  options.wakes_corners = options.sorts_stars = true;
  return operate("coppice::mesh::plan_repair", mesh, flag_poor_cells(mesh, quality), options,
                 CellRepair<D>{score_for(quality), longest});
}

template GlobalIndex repair_cells(FlatMesh<2>&, double, double, int);
template GlobalIndex repair_cells(FlatMesh<3>&, double, double, int);

}  // namespace coppice::detail
