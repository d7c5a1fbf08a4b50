// Quadrature that divides a simplex around features of any size.
#pragma once

#include <coppice/kernels/formula/enclosure.hpp>
#include <coppice/mesh/input/quadrature.hpp>

namespace coppice::detail {

/// A simplex of dimension 1 to 3 in space.
struct Patch {
  int dimension;
  Tuple<Point<3>, 4> corners;

  /// A cell, or with `facet` set one of its facets.
  template <int D>
  KOKKOS_INLINE_FUNCTION static Patch of(const Corners<D>& x, int facet = none) {
    Patch patch{-1, {}};
    for (int k = 0; k <= D; ++k) {
      if (k != facet) patch.corners[++patch.dimension] = in_space(x[k]);
    }
    return patch;
  }

  /// The point whose barycentric coordinates are all `low`, but for that of corner k.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<3> near_corner(int k, double low) const {
    Point<3> offset{};
    for (int j = 0; j <= dimension; ++j) offset = offset + (corners[j] - corners[k]);
    return corners[k] + low * offset;
  }

  /// A point of the quadratic rule.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<3> sample(int k) const {
    return near_corner(k, dimension == 1   ? quadratic_low<1>
                          : dimension == 2 ? quadratic_low<2>
                                           : quadratic_low<3>);
  }

  /// By default a little too small, so that it leaves out a jump that follows its side.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION AxisBox box(double inset = 1e-8) const {
    AxisBox result{sample(0), sample(0)};
    for (int k = 0; k <= dimension; ++k) result.include(near_corner(k, inset));
    return result;
  }

  /// Halves its longest edge, and keeps the first half or the second.
  KOKKOS_INLINE_FUNCTION void halve(bool keeps_second) {
    int a = 0;
    int b = 1;
    for (int i = 2; i <= dimension; ++i) {
      for (int j = 0; j < i; ++j) {
        if (squared_distance(corners[i], corners[j]) <= squared_distance(corners[a], corners[b]))
          continue;
        a = i;
        b = j;
      }
    }
    corners[keeps_second ? a : b] = 0.5 * (corners[a] + corners[b]);
  }
};

/// What an integrand tells of a patch. Its first M values are never negative, and are the ones
/// whose integrals are judged.
template <int M>
struct Roughness {
  bool is_rough;    ///< Whether the quadratic rule may be far off.
  Point<M> bounds;  ///< On those values.
};

/// The quadratic rule on the pieces that bisecting the rough ones makes, down to a depth. A piece
/// is found again by its path from the whole, since a stack of them would not fit a GPU's thread.
template <int N, int M>
struct PiecewiseMean {
  static constexpr int most_depth = 48;

  Point<N> mean{};
  Point<M> greatest{};  ///< Of the samples.
  Point<M> possible{};  ///< The greatest bounds on the rough pieces.
  int rough = 0;        ///< Of the pieces.

  template <class Integrand>
  KOKKOS_INLINE_FUNCTION PiecewiseMean(const Patch& whole, const Integrand& integrand, int deepest,
                                       int most_bisections = INT32_MAX) {
    Patch piece = whole;
    Patch parent = whole;  // Of the last bisection. A GPU has no room for it.
    std::uint64_t path =
        0;  // A bit for each bisection, the last one lowest: 1 for the second half.
    for (int depth = 0;;) {
      const Roughness<M> found = integrand.roughness(piece);
      if (found.is_rough && depth < deepest && most_bisections-- > 0) {
        if (on_host) parent = piece;
        piece.halve(false);
        path <<= 1U;
        ++depth;
        continue;
      }
      const double share = 1 / static_cast<double>(std::int64_t{1} << depth);
      for (int k = 0; k <= whole.dimension; ++k) {
        const Point<N> values = integrand(piece.sample(k));
        mean = mean + share / (whole.dimension + 1) * values;
        for (int m = 0; m < M; ++m) greatest[m] = max(greatest[m], values[m]);
      }
      rough += static_cast<int>(found.is_rough);
      for (int m = 0; found.is_rough && m < M; ++m) possible[m] = max(possible[m], found.bounds[m]);
      const int finished = lowest_bit(~path);
      if (finished == depth) return;
      depth -= finished;
      path = path >> finished | 1U;
      const bool is_sibling = on_host && finished == 0;
      piece = is_sibling ? parent : whole;
      for (int level = is_sibling ? 1 : depth; level-- > 0;) piece.halve((path >> level & 1U) != 0);
    }
  }
};

/// The mean of the integrand's N values. The rough pieces are halved until two halvings in a row
/// change less than 1%, and none can hide a peak that matters. A peak that is still hidden among
/// some hundred pieces is given up: it is a thin sheet, or the bounds are too wide. It also
/// ends once the samples have seen the peak, and the rough pieces hold less than `slack`.
template <int N, int M, class Integrand>
KOKKOS_INLINE_FUNCTION Point<N> adaptive_mean(const Patch& patch, const Integrand& integrand,
                                              const Point<M>& slack) {
  constexpr double tolerance = 0.01;
  constexpr int most_searched = 400;
  constexpr int most_pieces = 10'000;
  Point<N> last{};
  int agreements = 0;
  for (int depth = 0;; depth += patch.dimension) {
    const PiecewiseMean<N, M> now(patch, integrand, depth);
    const double share = now.rough / static_cast<double>(std::int64_t{1} << depth);
    bool agrees = depth > 0;
    bool may_hide = false;
    bool is_minor = true;
    for (int m = 0; m < M; ++m) {
      agrees = agrees && math::fabs(now.mean[m] - last[m]) <= tolerance * now.mean[m];
      is_minor =
          is_minor && now.possible[m] <= 2 * now.greatest[m] && share * now.possible[m] <= slack[m];
      may_hide =
          may_hide || share * (now.possible[m] - 2 * now.greatest[m]) > tolerance * now.mean[m];
    }
    agreements = agrees ? agreements + 1 : 0;
    last = now.mean;
    if (is_minor || now.rough > most_pieces || depth + patch.dimension > now.most_depth ||
        (agreements >= 2 && (!may_hide || now.rough > most_searched))) {
      return last;
    }
  }
}

}  // namespace coppice::detail
