// Collapsing an edge: the vertex of a star goes, and its cells join a neighbour, the target.
#pragma once

#include <coppice/mesh/remesh/detail/cavities.hpp>
#include <coppice/mesh/remesh/detail/classification.hpp>

namespace coppice::detail {

/// The other ends of a vertex's edges. A table that forgets on a collision drops most repeats.
template <int D>
class Neighbours {
 public:
  KOKKOS_FORCEINLINE_FUNCTION explicit Neighbours(const Star<D>& star) : star_(star) {
    Index seen[64];
    for (Index& slot : seen) slot = none;
    for (; listed_ < star.count && count_ + D <= room; ++listed_) {
      for (int k = 0; k < D; ++k) {
        const Index v = star.neighbour(listed_, k);
        Index& slot = seen[static_cast<unsigned>(v) * 0x9e3779b9U >> 26U];
        vertices_[count_] = v;
        count_ += static_cast<int>(slot != v);
        slot = v;
      }
    }
    for (int k = 1; k < lane_count && count_ > 0; ++k)
      vertices_[count_ - 1 + k] = vertices_[count_ - 1];
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int count() const {
    return count_ + (star_.count - listed_) * D;
  }

  KOKKOS_FORCEINLINE_FUNCTION Index operator[](int i) const {
    return i < count_ ? vertices_[i]
                      : star_.neighbour(listed_ + (i - count_) / D, (i - count_) % D);
  }

  /// Those from `first` on. Spare lanes repeat the last.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Spots<D> spots(int first) const {
    const Spot<D>* const all = star_.mesh.spots.data();
    if (listed_ == star_.count)
      return Spots<D>::of(all, [&](int k) { return vertices_[first + k]; });
    return Spots<D>::of(all, [&](int k) { return (*this)[min(first + k, count() - 1)]; });
  }

  /// Whether edges from the target to all would be at most `longest`.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool are_near(Index target, double longest) const {
    const auto end = Spots<D>::all(star_.mesh.spots(target));
    unsigned far = 0;
    for (int i = 0; i < count(); i += lane_count) far |= are_longer(end, spots(i), longest);
    return far == 0;
  }

 private:
  static constexpr int room = 48;
  const Star<D>& star_;
  Index vertices_[room + lane_count];
  int count_ = 0;
  int listed_ = 0;  // The cells that those are from.
};

template <int D>
KOKKOS_INLINE_FUNCTION bool keeps_ridge(const Star<D>& star, Index target) {
  const FlatCells<D>& mesh = star.mesh;
  bool is_along = false;
  Index other = none;
  for (int i = 0; i < star.count; ++i) {
    const Link<D> link = star[i];
    for (int k = 0; k < D; ++k) {
      if (!mesh.tags(link.cell).is_ridge(link.apex, link.corner(k))) continue;
      is_along = is_along || link.vertices[k] == target;
      if (link.vertices[k] == target) continue;
      if (link.has(target)) return false;  // The ridge would lie on an edge that is there already.
      other = link.vertices[k];
    }
  }
  if (!is_along || other == none) return false;
  const Point<D> edge = mesh.point(other) - mesh.point(target);
  const auto admits = [&](Index v) {
    return mesh.sites(v).standing != Standing::ridge || mesh.sites(v).admits(edge);
  };
  return admits(star.vertex) && admits(target) && admits(other);
}

/// Whether the vertex moves within what it lies on, and that stays close to what it was.
template <int D>
KOKKOS_INLINE_FUNCTION bool keeps_features(const Star<D>& star, Index target) {
  const Standing standing = star.site().standing;
  if (standing == Standing::region) return true;
  const FlatCells<D>& mesh = star.mesh;
  if (standing == Standing::corner || mesh.sites(target).standing < standing) return false;
  if (standing == Standing::ridge && !keeps_ridge(star, target)) return false;
  if constexpr (D == 3) {
    for (int i = 0; i < star.count; ++i) {  // A cell that goes cannot hand on such a facet.
      const Link<D> link = star[i];
      if (!link.has(target)) continue;
      if (mesh.tags(link.cell).facets[link.corner(link.position(target))] != none) return false;
    }
    bool is_along = false;
    bool is_kept = true;
    bool is_inside = true;  // As on a curve in a volume.
    star.for_sides([&](const FlatSide<D>& side) {
      is_inside = false;
      if (has_vertex<1>(side.vertices, target)) {
        is_along = true;
      } else if (is_kept) {
        is_kept = keeps_surface(mesh, side.tag, star.normal(side, star.point()),
                                star.normal(side, mesh.point(target)),
                                {{target, side.vertices[0], side.vertices[1]}});
      }
    });
    return is_inside || (is_along && is_kept);
  }
  return true;
}

/// The worst score after the collapse, or -1 if is_low(score, link) holds for a cell with a score
/// below `bar`.
template <int D, class IsLow>
KOKKOS_FORCEINLINE_FUNCTION double worst_after_collapse(const Star<D>& star, Index target,
                                                        double bar, const IsLow& is_low) {
  const auto apex = Points<D>::all(star.mesh.point(target));
  Lanes worst = in_all_lanes(2);
  for (int i = 0; i < star.count; i += lane_count) {
    // A cell that goes is flat then, and no branch is mispredicted for it.
    const Lanes goes = lanes_of([&](int k) {
      return static_cast<double>(static_cast<int>(star[min(i + k, star.count - 1)].has(target)));
    });
    const Lanes found = score(apex, star.bases(i)) + 3 * goes;
    unsigned low = lanes_below(found, in_all_lanes(bar)) & first_lanes(star.count - i);
    for (; low != 0; low &= low - 1) {
      if (is_low(lane(found, lowest_bit(low)), star[i + lowest_bit(low)])) return -1;
    }
    worst = min(worst, found);
  }
  return least_lane(worst) < 2 ? least_lane(worst) : -1;
}

template <int D>
KOKKOS_INLINE_FUNCTION Plan<D> plan_collapse(const Star<D>& star, Index target) {
  Plan<D> plan{0, star.count, {{target, none}}};
  for (int i = 0; i < star.count; ++i) plan.made += static_cast<int>(!star[i].has(target));
  return plan;
}

template <int D>
KOKKOS_INLINE_FUNCTION void fill_collapse(const Star<D>& star, Index target, Filling<D>& filling) {
  const FlatCells<D>& mesh = star.mesh;
  Simplex<D>* const corners = filling.corners;
  CellTags<D>* const tags = filling.tags;
  for (int i = 0; i < star.count; ++i) {
    const Link<D> link = star[i];
    filling.is_removed[i] = 1;
    if (link.has(target)) continue;
    Simplex<D> cell = mesh.corners(link.cell);
    for (int k = 0; k <= D; ++k) cell[k] = k == link.apex ? target : cell[k];
    filling.add(cell, mesh.tags(link.cell));
  }
  for (int i = 0; i < star.count && mesh.sites(target).standing != Standing::region; ++i) {
    if (!star[i].has(target)) continue;
    for (int j = 0; corners + j < filling.corners; ++j)
      inherit(mesh, star[i].cell, corners[j], tags[j]);
  }
}

}  // namespace coppice::detail
