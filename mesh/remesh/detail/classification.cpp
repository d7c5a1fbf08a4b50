#include <coppice/mesh/remesh/detail/classification.hpp>

#include <coppice/mesh/remesh/sharing.hpp>

namespace coppice::detail {
namespace {

constexpr const char* classify_label = "coppice::mesh::classify";

template <int D>
KOKKOS_INLINE_FUNCTION Point<D> unit(const Point<D>& v) {
  return (1 / math::sqrt(dot(v, v))) * v;
}

// The different vertices that have been added, as far as there are at most two.
struct Pair {
  Index ends[2] = {none, none};
  int count = 0;

  KOKKOS_INLINE_FUNCTION void add(Index v) {
    if (v == ends[0] || v == ends[1]) return;
    if (count < 2) ends[count] = v;
    ++count;
  }
};

// The tags of some facets.
struct TagRange {
  Index low = INT32_MAX;
  Index high = none;

  KOKKOS_INLINE_FUNCTION void add(Index tag) {
    low = min(low, tag);
    high = max(high, tag);
  }
};

// A star that remembers its sides, unless they are very many.
template <int D>
class SidedStar : public Star<D> {
 public:
  KOKKOS_INLINE_FUNCTION SidedStar(const FlatCells<D>& cells, const Ragged<Incidence>& stars,
                                   Index v)
      : Star<D>(cells, stars, v) {
    Star<D>::for_sides([&](const FlatSide<D>& side) { sides_[min(found_++, room - 1)] = side; });
  }

  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_sides(const Visit& visit) const {
    if (found_ > room) return Star<D>::for_sides(visit);
    for (int k = 0; k < found_; ++k) visit(sides_[k]);
  }

 private:
  static constexpr int room = 24;
  FlatSide<D> sides_[room];
  int found_ = 0;
};

KOKKOS_INLINE_FUNCTION bool is_ridge(const SidedStar<3>& star, Index other) {
  Pair wings;
  TagRange tags;
  star.for_sides([&](const FlatSide<3>& side) {
    if (side.vertices[0] != other && side.vertices[1] != other) return;
    wings.add(side.vertices[side.vertices[0] == other ? 1 : 0]);
    tags.add(side.tag);
  });
  if (wings.count != 2 || tags.low != tags.high) return true;
  const auto to = [&](Index v) { return star.mesh.point(v) - star.point(); };
  return bend(cross(to(other), to(wings.ends[0])), cross(to(wings.ends[1]), to(other))) >
         star.mesh.bends(tags.low).sharp;
}

template <int D>
Array<std::uint8_t> flag_tagged_facets(const FlatMesh<D>& flat) {
  const FlatCells<D> mesh = flat.cells();
  return flag_corners(
      classify_label, flat, KOKKOS_LAMBDA(Index cell) {
        unsigned corners = 0;
        for (int k = 0; k <= D; ++k) {
          if (mesh.tags(cell).facets[k] != none) corners |= facet_corners<D>(k);
          for (int j = 0; j < k && mesh.tags(cell).ridges != 0; ++j) {
            if (mesh.tags(cell).is_ridge(j, k)) corners |= 1U << j | 1U << k;
          }
        }
        for (unsigned bits = corners; bits != 0; bits &= bits - 1) {
          const Site<D>& site = mesh.sites(mesh.corners(cell)[lowest_bit(bits)]);
          if (site.standing != Standing::unknown) corners &= ~(1U << lowest_bit(bits));
        }
        return corners;
      });
}

// An owned cell has the whole stars of its corners, so it gets the right bits. Ghosts may not.
void find_ridges(const FlatMesh<3>& flat, const Ragged<Incidence>& stars) {
  const FlatCells<3> mesh = flat.cells();
  const auto ridges = filled<CellTags<3>::Word>(classify_label, mesh.cell_count(), 0);
  for_each(
      "coppice::mesh::find_ridges", mesh.vertex_count(), KOKKOS_LAMBDA(Index v) {
        const SidedStar<3> star(mesh, stars, v);
        star.for_sides([&](const FlatSide<3>& side) {
          for (int j = 0; j < 2; ++j) {
            const Index other = side.vertices[j];
            if (mesh.name(other) < mesh.name(v) || !is_ridge(star, other)) continue;
            for (int i = 0; i < star.count; ++i) {
              const Link<3> link = star[i];
              if (!link.has(other)) continue;
              Kokkos::atomic_fetch_or(
                  &ridges(link.cell),
                  CellTags<3>::ridge_bits(link.apex, link.corner(link.position(other))));
            }
          }
        });
      });
  flat.cell_halo.update(ridges);
  for_each(
      classify_label, mesh.cell_count(),
      KOKKOS_LAMBDA(Index cell) { mesh.tags(cell).ridges |= ridges(cell); });
}

template <int D>
KOKKOS_INLINE_FUNCTION void stand_on_ridge(const SidedStar<D>& star, const Pair& ridge,
                                           const Bends& bends, Site<D>& site) {
  const bool is_reversed = star.mesh.name(ridge.ends[0]) > star.mesh.name(ridge.ends[1]);
  const Point<D> in = unit(star.point() - star.mesh.point(ridge.ends[is_reversed ? 1 : 0]));
  const Point<D> out = unit(star.mesh.point(ridge.ends[is_reversed ? 0 : 1]) - star.point());
  const double turn = bend(in, out);
  site.standing = turn > bends.sharp ? Standing::corner : Standing::ridge;
  site.direction = turn > 1 ? in : unit(in + out);
  site.may_slide = turn <= flat_bend && !bends.is_curved;
  site.play = site.may_slide ? flat_play : bends.play;
  star.for_sides([&](const FlatSide<D>& side) {
    const double along = dot(unit(star.normal(side, star.point())), site.direction);
    site.may_slide = site.may_slide && along * along <= flat_bend;
  });
}

// The star is sorted.
template <int D>
KOKKOS_INLINE_FUNCTION void stand_on_surface(const SidedStar<D>& star, const Bends& bends,
                                             Site<D>& site) {
  Point<D> sum{};
  const auto normal_of = [&](const FlatSide<D>& side) {
    const Point<D> normal = star.normal(side, star.point());
    return dot(normal, sum) < 0 ? -1.0 * normal : normal;
  };
  star.for_sides([&](const FlatSide<D>& side) { sum = sum + normal_of(side); });
  double spread = 0;
  star.for_sides(
      [&](const FlatSide<D>& side) { spread = max(spread, bend(normal_of(side), sum)); });
  site.standing = spread > bends.sharp ? Standing::corner : Standing::surface;
  site.direction = unit(sum);
  site.may_slide = spread <= flat_bend && !bends.is_curved;
  site.play = site.may_slide ? flat_play : max(bends.play, spread);
}

template <int D>
KOKKOS_INLINE_FUNCTION Site<D> classified(const SidedStar<D>& star, bool is_input) {
  Site<D> site = star.site();
  site.may_slide = site.point_class == none;
  site.standing = site.may_slide ? Standing::region : Standing::corner;
  if (star.count == 0 || !site.may_slide) return site;
  TagRange tags;
  Bends bends{0, 0, false};
  star.for_sides([&](const FlatSide<D>& side) {
    tags.add(side.tag);
    const Bends& own = star.mesh.bends(side.tag);
    bends = {max(bends.sharp, own.sharp), max(bends.play, own.play),
             bends.is_curved || own.is_curved};
  });
  if (tags.high == none) bends = star.mesh.bends(length(star.mesh.bends) - 1);
  if (!is_input) bends.sharp = 2;
  Pair ridge;
  TagRange curves;
  for (int i = 0; i < star.count; ++i) {
    const Link<D> link = star[i];
    for (int k = 0; k < D; ++k) {
      const CellTags<D>& own = star.mesh.tags(link.cell);
      if (!own.is_ridge(link.apex, link.corner(k))) continue;
      ridge.add(link.vertices[k]);
      curves.add(own.curve_class(link.apex, link.corner(k)));
    }
  }
  site.standing = Standing::corner;
  if (ridge.count == 2 && (D == 3 ? curves.low == curves.high : tags.low == tags.high))
    stand_on_ridge(star, ridge, bends, site);
  if (ridge.count == 0 && tags.low == tags.high) stand_on_surface(star, bends, site);
  site.may_slide = site.may_slide && site.standing != Standing::corner;
  return site;
}

template <int D>
void classify(FlatMesh<D>& flat, bool is_input) {
  const FlatCells<D> mesh = flat.cells();
  const Ragged<Incidence> stars = stars_at(mesh, flag_tagged_facets(flat));
  sort_stars(mesh, stars, with_stars(stars));
  if constexpr (D == 3) {
    if (is_input) find_ridges(flat, stars);
  }
  for_each(
      classify_label, mesh.vertex_count(), KOKKOS_LAMBDA(Index v) {
        if (mesh.sites(v).standing != Standing::unknown || mesh.sites(v).owner != mesh.rank) return;
        mesh.sites(v) = classified(SidedStar<D>(mesh, stars, v), is_input);
      });
  flat.vertex_halo.update(mesh.sites);
}

}  // namespace

template <int D>
void classify_input(FlatMesh<D>& mesh) {
  classify(mesh, true);
}

template <int D>
void classify_new(FlatMesh<D>& mesh) {
  classify(mesh, false);
}

template void classify_input(FlatMesh<2>&);
template void classify_input(FlatMesh<3>&);
template void classify_new(FlatMesh<2>&);
template void classify_new(FlatMesh<3>&);

}  // namespace coppice::detail
