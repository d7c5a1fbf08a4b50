// Finding a good place for a vertex among the cells around it.
#pragma once

#include <coppice/mesh/remesh/star.hpp>

namespace coppice::detail {

template <int D>
struct Place {
  Point<D> point;
  double worst;  ///< The least score there.
};

template <int D>
struct StarBases {
  const Star<D>& star;

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void operator()(const Visit& visit) const {
    for (int i = 0; i < star.count; i += lane_count) visit(star.bases(i), star.count - i);
  }
};

/// Lowers the sum of the inverse scores, in which the worst cells weigh most, by damped Newton
/// steps. for_bases(visit) must call visit(bases, how many of their lanes count) for all cells, in
/// an order that no rank changes. The other lanes repeat a cell.
template <int D, class ForBases>
class VertexRelocation {
 public:
  /// The vertex keeps to the plane or the line that `site` has, if any.
  KOKKOS_INLINE_FUNCTION VertexRelocation(const ForBases& for_bases, const Site<D>& site)
      : for_bases_(for_bases), site_(site) {}

  /// Takes up to so many steps, if the worst score is below `goal`, and as long as it is below
  /// `fair`. It gets worse only above that.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Place<D> improve(Point<D> point, double goal, double fair,
                                                        int steps) const {
    for (;; --steps) {
      const Model model = model_at(point);
      const double worst = model.worst;
      if (!(worst > 0) || worst >= goal || steps == 0) return {point, worst};
      Point<D> step = step_of(model);
      for (int halvings = 0;; ++halvings, step = 0.5 * step) {
        if (halvings == 4) return {point, worst};
        const auto apex = Points<D>::all(point + step);
        Lanes energies{};
        Lanes lowest = in_all_lanes(1);
        for_bases_([&](const Bases<D>& base, int count) {
          const Lanes found = score(apex, base);
          lowest = min(lowest, found);
          energies += ones(count) / found;
        });
        const double least = least_lane(lowest);
        const double energy = sum_of_lanes(energies);
        if (!(least > min(worst, fair) && energy < model.energy)) continue;
        point = point + step;
        if (steps == 1 || least < 1.1 * worst || least > fair) return {point, least};
        break;
      }
    }
  }

 private:
  struct Model {
    double worst;
    double energy;
    Point<D> slope;
    Tuple<Point<D>, D> curvature;
  };

  // 1 in the first so many lanes, and 0 in the others.
  KOKKOS_FORCEINLINE_FUNCTION static Lanes ones(int count) {
    const Lanes numbers = lanes_of([](int k) { return static_cast<double>(k); });
    return max(Lanes{}, min(in_all_lanes(1), in_all_lanes(count) - numbers));
  }

  KOKKOS_FORCEINLINE_FUNCTION static Points<D> outwards_of(const Bases<D>& base) {
    if constexpr (D == 2) {
      return {{base[1][1] - base[0][1], base[0][0] - base[1][0]}};
    } else {
      return cross(base[1] - base[0], base[2] - base[0]);
    }
  }

  // An inverse score is a constant times S^3 / J^m, for the sum of the squared edges S and the
  // determinant J. The curvature has the positive terms of its logarithm's.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Model model_at(const Point<D>& point) const {
    constexpr double power = D == 2 ? 3 : 2;
    const auto apex = Points<D>::all(point);
    Lanes energy{};
    Lanes diagonal{};
    Lanes heaviest = in_all_lanes(1);
    Lanes least_inverse = heaviest;
    Points<D> slope{};
    Tuple<Points<D>, D> curvature{};
    for_bases_([&](const Bases<D>& base, int count) {
      Points<D> sum = base[0] - apex;
      Lanes squares = dot(sum, sum);
      for (int k = 1; k < D; ++k) {
        sum = sum + (base[k] - apex);
        squares += squared_distance(base[k], apex);
      }
      const Points<D> outwards = outwards_of(base);
      const Lanes edges = (D + 1) * squares - dot(sum, sum);
      const Lanes inverse = 1 / dot(outwards, base[0] - apex);
      const Lanes ratio = edges * inverse;
      const Lanes factor = D == 2 ? inverse / (4 * 1.7320508075688772) : in_all_lanes(1.0 / 72);
      const Lanes pull = ones(count) * factor * ratio * ratio;
      const Lanes weight = (1.0 / 6) * pull * edges;
      const Points<D> push = inverse * outwards;
      const Points<D> weighed = (power * weight) * push;
      heaviest = max(heaviest, weight);
      least_inverse = min(least_inverse, inverse);
      energy += weight;
      slope = slope + weighed - pull * sum;
      diagonal += pull;
      for (int d = 0; d < D; ++d) {
        for (int e = 0; e <= d; ++e) curvature[d][e] += weighed[d] * push[e];
      }
    });
    Model model{least_lane(least_inverse) > 0 ? -1 / least_lane(-heaviest) : 0,
                sum_of_lanes(energy),
                slope.total(),
                {}};
    for (int d = 0; d < D; ++d) {
      for (int e = 0; e <= d; ++e)
        model.curvature[d][e] = model.curvature[e][d] = sum_of_lanes(curvature[d][e]);
      model.curvature[d][d] += D * sum_of_lanes(diagonal);
    }
    return model;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> step_of(const Model& model) const {
    const Point<D>& n = site_.direction;
    if (site_.standing == Standing::ridge) {
      double along = 0;
      for (int d = 0; d < D; ++d) along += n[d] * dot(model.curvature[d], n);
      return (-dot(model.slope, n) / along) * n;
    }
    // The gradients of a simplex's hat functions are the rows of an inverse.
    Corners<D> columns{};
    for (int d = 0; d < D; ++d) columns[d + 1] = (1 / model.curvature[0][0]) * model.curvature[d];
    const Shape<D> inverse(columns);
    const auto solved = [&](const Point<D>& v) {
      Point<D> result;
      for (int d = 0; d < D; ++d) result[d] = dot(inverse.normals[d + 1], v);
      return (1 / (inverse.determinant * model.curvature[0][0])) * result;
    };
    const Point<D> free = -1.0 * solved(model.slope);
    if (site_.standing != Standing::surface) return free;
    const Point<D> across = solved(n);
    const Point<D> step = free - (dot(free, n) / dot(across, n)) * across;
    return step - dot(step, n) * n;
  }

  const ForBases& for_bases_;
  const Site<D>& site_;
};

}  // namespace coppice::detail
