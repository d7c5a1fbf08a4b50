// What a cell's squared estimate would be at another size and degree, and the choice among those.
// Squares are held as logarithms of their share in the mesh's total.
#pragma once

#include <coppice/solvers/elliptic/detail/hp/smoothness.hpp>

namespace coppice::detail {

constexpr double log_of_two = 0.6931471805599453;

/// That of the cells at a singular vertex.
constexpr int corner_degree = 3;

struct ErrorModel {
  Tuple<float, max_polynomial_degree + 1> squares;  ///< At each degree from 2 on.
  // These three are 0 unless the cell has a singular vertex.
  float gain;    ///< See singular_gains.
  float corner;  ///< The square at `corner_degree`.
  float layer;   ///< That of a like cell beside it, which does not touch the vertex.
  std::uint8_t degree;
  // The degrees that it may have as it is or merged, and those of its children.
  std::uint8_t lowest;
  std::uint8_t highest;
  std::uint8_t lowest_child;
  std::uint8_t highest_child;

  /// Of a descendant that lies so many bisections below, or an ancestor if those are negative.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double square_at(double levels, int its_degree) const {
    // Cells that are not yet small gain less from a split than the order says.
    const double order = (levels > 0 ? 0.8 : 1) * its_degree;
    const double smooth = squares[its_degree] - levels * log_of_two * (1 + 2 * order / D);
    if (gain == 0 || !is_split(levels)) return smooth;
    // All layers around a singular vertex are alike, and a degree divides their error by 4.2.
    return max(smooth, layer - gain * levels / D - 2.85 * (its_degree - corner_degree));
  }

  KOKKOS_INLINE_FUNCTION static bool is_split(double levels) { return levels > 0.1; }
};

/// For each owned cell. `gains` may be empty. With `may_lower`, a cell that is not split may lose
/// degrees.
template <int D>
Array<ErrorModel> error_models(const Solved<D>& solved, const Array<Decay>& decays,
                               const Array<double>& gains, int max_degree, bool may_lower);

/// What becomes of a cell, and the sums over all cells that come of it.
struct HpChoice {
  int levels;
  int degree;
  double square;  ///< No logarithm.
  double work;
  double nodes;  ///< Up to a factor.
};

/// Finds the least work that brings a cell's square under a bound. The bound is for a unit of work
/// over the degree, since that is about what a further unit gains, by either kind of refinement.
template <int D>
struct HpChooser {
  static constexpr int most_halvings = 16;

  int least_levels = 0;
  int most_levels = D == 2 ? 4 : 3;
  int unit = 1;             ///< Of levels.
  double split_factor = 1;  ///< On the work of the cells that a split makes.
  ByDegree<double> works =
      by_degree(1, max_polynomial_degree, [](int k) { return node_count(D, k) + 30.0; });
  ByDegree<double> allowances =
      by_degree(1, max_polynomial_degree, [this](int k) { return std::log(works[k] / k); });

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool meets(const ErrorModel& model, double levels,
                                                  int degree, double bound) const {
    return model.square_at<D>(levels, degree) <= bound + allowances[degree];
  }

  /// The least that meets the bound, or else the highest that is allowed.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int degree_for(const ErrorModel& model, double levels,
                                                      double bound) const {
    const bool is_split = ErrorModel::is_split(levels);
    int degree = is_split ? model.lowest_child : model.lowest;
    while (degree < (is_split ? model.highest_child : model.highest) &&
           !meets(model, levels, degree, bound))
      ++degree;
    return degree;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION HpChoice choose(const ErrorModel& model,
                                                       double bound) const {
    if (model.gain > 0) return grade(model, bound);
    const auto cells_at = [](int levels) {
      return levels < 0 ? 1.0 / (1 << -levels) : 1 << levels;
    };
    int best_levels = most_levels;
    int best_degree = most_levels > 0 ? model.highest_child : model.highest;
    double least_work = HUGE_VAL;
    for (int levels = least_levels;
         levels <= most_levels && cells_at(levels) * works[2] < least_work; levels += unit) {
      const int degree = degree_for(model, levels, bound);
      const double work = cells_at(levels) * (levels > 0 ? split_factor : 1) * works[degree];
      if (work >= least_work || !meets(model, levels, degree, bound)) continue;
      least_work = work;
      best_levels = levels;
      best_degree = degree;
    }
    HpChoice best{best_levels, best_degree, 0, 0, 0};
    add_cells(best, cells_at(best_levels), best_degree,
              model.square_at<D>(best_levels, best_degree));
    return best;
  }

  /// Each halving at a singular vertex leaves a layer of cells behind.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION HpChoice grade(const ErrorModel& model, double bound) const {
    const double wanted = (model.corner - bound - allowances[corner_degree]) / model.gain + 0.5;
    const int halvings = static_cast<int>(min<double>(max(wanted, 0.0), most_halvings));
    HpChoice sum{D * halvings, halvings == 0 ? model.highest : model.lowest_child, 0, 0, 0};
    add_cells(sum, 1, sum.degree,
              halvings == 0 ? model.squares[sum.degree]
                            : model.corner - static_cast<double>(halvings) * model.gain);
    for (int layer = 0; layer < halvings; ++layer) {
      const double levels = D * (layer + 0.75);
      const int degree = degree_for(model, levels, bound);
      add_cells(sum, D == 2 ? 2 : 4, degree, model.square_at<D>(levels, degree));
    }
    return sum;
  }

  KOKKOS_INLINE_FUNCTION void add_cells(HpChoice& sum, double count, int degree,
                                        double square) const {
    sum.square += count * math::exp(square);
    sum.work += count * works[degree];
    sum.nodes += count * degree * degree * (D == 2 ? 1 : degree);
  }
};

}  // namespace coppice::detail
