#include <coppice/mesh/detail/flat/collapse.hpp>

#include <coppice/mesh/detail/flat/operations.hpp>

namespace coppice::detail {
namespace {

// A pass takes a tenth of the vertices or more, so this suffices for any ratio of sizes.
constexpr int most_passes = 1000;

// The nearest few neighbours, in order.
template <int D>
struct Nearest {
  static constexpr int most = 6;
  Index vertices[most];
  double squares[most];
  int count = 0;

  KOKKOS_FORCEINLINE_FUNCTION void add(const FlatCells<D>& mesh, Index v, double square) {
    int at = count;
    for (; at > 0 && squares[at - 1] >= square; --at) {
      if (vertices[at - 1] == v) return;
      if (squares[at - 1] == square && mesh.name(vertices[at - 1]) < mesh.name(v)) break;
    }
    if (at == most) return;
    count = min(count + 1, int{most});
    for (int k = count - 1; k > at; --k) {
      vertices[k] = vertices[k - 1];
      squares[k] = squares[k - 1];
    }
    vertices[at] = v;
    squares[at] = square;
  }
};

template <int D>
struct Coarsening {
  double shortest;
  double longest;
  double floor;

  // The shortest edge that may go.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Plan<D> plan(const Star<D>& star) const {
    const FlatCells<D>& mesh = star.mesh;
    const Standing standing = star.site().standing;
    if (standing == Standing::corner) return {};
    const Spot<D> spot = mesh.spots(star.vertex);
    Nearest<D> nearest;
    const Neighbours<D> around(star);
    around.for_all([&](Index other) {
      if (is_longer(spot, mesh.spots(other), shortest)) return;
      if (standing != Standing::region && mesh.sites(other).standing < standing) return;
      nearest.add(mesh, other, squared_distance(spot.point, mesh.point(other)));
    });
    double old_worst = 0;
    const auto is_low = [&](double found, const Link<D>& link) {
      if (found >= floor) return false;
      if (found <= 0 || score(spot.point, star.base(link)) > 3 * floor) return true;
      if (old_worst == 0) old_worst = star.worst(spot.point);
      return found < old_worst;
    };
    for (int k = 0; k < nearest.count; ++k) {
      const Index target = nearest.vertices[k];
      if (around.are_near(target, longest) && worst_after_collapse(star, target, is_low) > 0 &&
          keeps_features(star, target)) {
        return plan_collapse(star, target);
      }
    }
    return {};
  }

  KOKKOS_INLINE_FUNCTION void fill(const Star<D>& star, const Plan<D>& plan,
                                   Filling<D>& filling) const {
    fill_collapse(star, plan.partners[0], filling);
  }
};

template <int D>
Array<std::uint8_t> flag_short_edges(const FlatMesh<D>& mesh, double shortest) {
  const FlatCells<D> cells = mesh.cells();
  return flag_corners(
      "coppice::mesh::find_short_edges", mesh, KOKKOS_LAMBDA(Index cell) {
        const Simplex<D> own = cells.corners(cell);
        unsigned ends = 0;
        for (int b = 1; b <= D; ++b) {
          for (int a = 0; a < b; ++a) {
            ends |= is_longer(cells.spots(own[a]), cells.spots(own[b]), shortest)
                        ? 0
                        : 1U << a | 1U << b;
          }
        }
        return ends;
      });
}

}  // namespace

// Most vertices that cannot go at first never can. So they wait until all others have tried, and
// then try again only around edges that are far too short.
template <int D>
GlobalIndex collapse_edges(FlatMesh<D>& mesh, double shortest, double longest, double quality) {
  GlobalIndex count = 0;
  for (const bool is_first : {true, false}) {
    count += operate("coppice::mesh::plan_collapses", mesh,
                     flag_short_edges(mesh, (is_first ? 1 : 0.7) * shortest),
                     {most_passes, is_first, !is_first},
                     Coarsening<D>{shortest, longest, score_for(quality)});
    if (count == 0) break;
  }
  return count;
}

template GlobalIndex collapse_edges(FlatMesh<2>&, double, double, double);
template GlobalIndex collapse_edges(FlatMesh<3>&, double, double, double);

}  // namespace coppice::detail
