// Simplices in D = 2 or 3 dimensions. Facet i of a cell lies opposite its corner i.
#pragma once

#include <coppice/kernels/core/point.hpp>

namespace coppice {

/// One index for each corner, or for each facet, of a cell.
template <int D>
using Simplex = Tuple<Index, D + 1>;

template <int D>
using Corners = Tuple<Point<D>, D + 1>;

template <int D>
KOKKOS_FORCEINLINE_FUNCTION Point<D> centroid(const Corners<D>& x) {
  Point<D> sum = x[0];
  for (int i = 1; i <= D; ++i) sum = sum + x[i];
  return (1.0 / (D + 1)) * sum;
}

/// The corner `step` places after `corner`, round and round; both are in [0, D].
template <int D>
KOKKOS_FORCEINLINE_FUNCTION int next_corner(int corner, int step) {
  // Two bits for each of 0, 1, 2, 0, 1 in 2-D, so that there is no branch to mispredict.
  return D == 3 ? (corner + step) & 3 : 0b01'00'10'01'00 >> (2 * (corner + step)) & 3;
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION bool has_vertex(const Simplex<D>& cell, Index vertex) {
  int matches = 0;
  for (int i = 0; i <= D; ++i) matches += static_cast<int>(cell[i] == vertex);
  return matches != 0;
}

/// The size and facet normals of a cell, found without a division.
template <int D>
struct Shape {
  /// D! times the measure. Its sign is the cell's orientation.
  double determinant;
  /// normals[i] / determinant is the gradient of the hat function of corner i.
  Tuple<Point<D>, D + 1> normals;

  KOKKOS_FORCEINLINE_FUNCTION explicit Shape(const Corners<D>& x) {
    const Point<D> a = x[1] - x[0];
    const Point<D> b = x[2] - x[0];
    if constexpr (D == 2) {
      normals[1] = {{b[1], -b[0]}};
      normals[2] = {{-a[1], a[0]}};
      normals[0] = -1.0 * (normals[1] + normals[2]);
    } else {
      const Point<D> c = x[3] - x[0];
      normals[1] = cross(b, c);
      normals[2] = cross(c, a);
      normals[3] = cross(a, b);
      normals[0] = -1.0 * (normals[1] + normals[2] + normals[3]);
    }
    determinant = dot(a, normals[1]);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double measure() const {
    return detail::math::fabs(determinant) * (D == 2 ? 0.5 : 1.0 / 6);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double facet_measure(int facet) const {
    return detail::math::sqrt(dot(normals[facet], normals[facet])) * (D == 2 ? 1.0 : 0.5);
  }

  /// The gradient of the linear function with these values at the corners.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Point<D> gradient(const Tuple<double, D + 1>& u) const {
    Point<D> sum = (u[1] - u[0]) * normals[1];
    for (int i = 2; i <= D; ++i) sum = sum + (u[i] - u[0]) * normals[i];
    return (1 / determinant) * sum;
  }
};

namespace detail {
/// The sum of the squared lengths of a cell's edges.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION double squared_edges(const Corners<D>& x) {
  double squares = 0;
  for (int i = 1; i <= D; ++i) {
    for (int j = 0; j < i; ++j) squares += squared_distance(x[i], x[j]);
  }
  return squares;
}
}  // namespace detail

/// The mean-ratio quality: 1 for an equilateral cell, 0 for a flat one.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION double mean_ratio(const Corners<D>& x) {
  const double squares = detail::squared_edges<D>(x);
  const double measure = Shape<D>(x).measure();
  if (D == 2) return 4 * detail::math::sqrt(3.0) * measure / squares;
  const double root = detail::math::cbrt(3 * measure);
  return 12 * root * root / squares;
}

}  // namespace coppice
