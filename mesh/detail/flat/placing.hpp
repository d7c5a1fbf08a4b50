// Finding a good place for a vertex among the cells around it.
#pragma once

#include <coppice/mesh/detail/flat/star.hpp>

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
    for (int i = 0; i < star.count; ++i) visit(star.base(star[i]));
  }
};

/// Lowers the sum of the inverse scores, in which the worst cells weigh most, by damped Newton
/// steps. for_bases(visit) must visit the base of each cell, in an order that no rank changes.
template <int D, class ForBases>
class Placing {
 public:
  /// The vertex keeps to the plane or the line that `site` has, if any.
  KOKKOS_INLINE_FUNCTION Placing(const ForBases& for_bases, const Site<D>& site)
      : for_bases_(for_bases), site_(site) {}

  /// Takes up to so many steps, if the worst score is below `goal`, and as long as it is below
  /// `fair`. It never gets worse.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Place<D> improve(Point<D> point, double goal, double fair,
                                                        int steps) const {
    for (;; --steps) {
      const Model model = model_at(point);
      const double worst = model.worst;
      if (!(worst > 0) || worst >= goal || steps == 0) return {point, worst};
      Point<D> step = step_of(model);
      for (int halvings = 0;; ++halvings, step = 0.5 * step) {
        if (halvings == 4) return {point, worst};
        double energy = 0;
        double least = 1;
        for_bases_([&](const Base<D>& base) {
          const double found = score(point + step, base);
          least = min(least, found);
          energy += 1 / found;
        });
        if (!(least > worst && energy < model.energy)) continue;
        point = point + step;
        if (steps == 1 || least < 1.1 * worst || least > fair) return {point, least};
        break;
      }
    }
  }

 private:
  struct Model {
    double worst = 1;
    double energy = 0;
    Point<D> slope{};
    Tuple<Point<D>, D> curvature{};
  };

  // An inverse score is a constant times S^3 / J^m, for the sum of the squared edges S and the
  // determinant J. The curvature has the positive terms of its logarithm's.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Model model_at(const Point<D>& point) const {
    constexpr double power = D == 2 ? 3 : 2;
    Model model;
    double diagonal = 0;
    double heaviest = 1;
    for_bases_([&](const Base<D>& base) {
      Point<D> sum{};
      double squares = 0;
      for (int k = 0; k < D; ++k) {
        sum = sum + (base[k] - point);
        squares += squared_distance(base[k], point);
      }
      Point<D> outwards;
      if constexpr (D == 2) {
        outwards = {{base[1][1] - base[0][1], base[0][0] - base[1][0]}};
      } else {
        outwards = cross(base[1] - base[0], base[2] - base[0]);
      }
      const double edges = (D + 1) * squares - dot(sum, sum);
      const double inverse = 1 / dot(outwards, base[0] - point);
      const double ratio = edges * inverse;
      const double pull = (D == 2 ? inverse / (4 * 1.7320508075688772) : 1.0 / 72) * ratio * ratio;
      const double weight = (1.0 / 6) * pull * edges;
      const Point<D> push = inverse * outwards;
      heaviest = max(heaviest, inverse > 0 ? weight : HUGE_VAL);
      model.energy += weight;
      model.slope = model.slope + (power * weight) * push - pull * sum;
      diagonal += D * pull;
      for (int d = 0; d < D; ++d) {
        model.curvature[d] = model.curvature[d] + (power * weight * push[d]) * push;
      }
    });
    for (int d = 0; d < D; ++d) model.curvature[d][d] += diagonal;
    model.worst = 1 / heaviest;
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
