// Quadrature on simplices of dimension 1 to 3. All points are interior and all weights positive, so
// data may be singular on a cell's boundary. Weights add up to 1.
#pragma once

#include <coppice/mesh/element/lattice.hpp>
#include <coppice/mesh/input/simplex.hpp>

namespace coppice::detail {

template <int D>
KOKKOS_INLINE_FUNCTION Point<D> position(const Corners<D>& x, const Barycentric<D>& at) {
  // From a corner, so that a coordinate that the corners share is kept exactly.
  Point<D> offset{};
  for (int k = 1; k <= D; ++k) offset = offset + at[k] * (x[k] - x[0]);
  return x[0] + offset;
}

/// The D + 1 points that have the coordinate `low` in all places but one.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_orbit(double low, double weight, const Visit& visit) {
  for (int k = 0; k <= D; ++k) {
    Barycentric<D> at;
    for (int j = 0; j <= D; ++j) at[j] = j == k ? 1 - D * low : low;
    visit(at, weight);
  }
}

template <int D>
constexpr double quadratic_low = D == 1   ? 0.21132486540518712
                                 : D == 2 ? 1.0 / 6
                                          : 0.13819660112501052;

/// Calls visit(point, weight) for a rule of D + 1 points that is exact to degree 2.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_quadratic_rule(const Visit& visit) {
  for_orbit<D>(quadratic_low<D>, 1.0 / (D + 1), visit);
}

// Values at the points of that rule are called samples. Point q lies nearest to corner q, and the
// samples stand for the linear function that has them.

template <int D, class T>
KOKKOS_FORCEINLINE_FUNCTION T mean_of(const Tuple<T, D + 1>& values) {
  T sum = values[0];
  for (int k = 1; k <= D; ++k) sum = sum + values[k];
  return (1.0 / (D + 1)) * sum;
}

/// The values moved away from their mean by a factor.
template <int D, class T>
KOKKOS_FORCEINLINE_FUNCTION Tuple<T, D + 1> spread(Tuple<T, D + 1> values, double factor) {
  const T mean = mean_of<D>(values);
  for (int k = 0; k <= D; ++k) values[k] = mean + factor * (values[k] - mean);
  return values;
}

/// The samples of the linear function with these values at the corners, and back.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Barycentric<D> samples_from_corners(const Barycentric<D>& values) {
  return spread<D>(values, 1 - (D + 1) * quadratic_low<D>);
}

template <int D, class T>
KOKKOS_FORCEINLINE_FUNCTION Tuple<T, D + 1> corners_from_samples(const Tuple<T, D + 1>& samples) {
  return spread<D>(samples, 1 / (1 - (D + 1) * quadratic_low<D>));
}

/// The integrals of a sampled function times each hat function, and back.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Barycentric<D> moments_of(const Barycentric<D>& samples,
                                                      double measure) {
  return (measure / (D + 1)) * samples_from_corners<D>(samples);
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION Barycentric<D> samples_from_moments(const Barycentric<D>& moments,
                                                                double measure) {
  return ((D + 1) / measure) * corners_from_samples<D>(moments);
}

/// The same on a facet, in the cell's coordinates.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_facet_rule(int facet, const Visit& visit) {
  for_quadratic_rule<D - 1>([&](const Barycentric<D - 1>& on_facet, double weight) {
    Barycentric<D> at{};
    for (int k = 0; k < D; ++k) at[next_corner<D>(facet, k + 1)] = on_facet[k];
    visit(at, weight);
  });
}

/// A point of a facet. It is measured from one of the facet's corners, for the reason above.
template <int D>
KOKKOS_INLINE_FUNCTION Point<D> facet_position(Corners<D> x, int facet, const Barycentric<D>& at) {
  if (facet == 0) x[0] = x[1];
  return position<D>(x, at);
}

/// Exact to degree 4: Dunavant's 6 points on a triangle, and Walkington's 14 on a tetrahedron.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_quartic_rule(const Visit& visit) {
  if constexpr (D == 2) {
    for_orbit<D>(0.44594849091596489, 0.22338158967801147, visit);
    for_orbit<D>(0.091576213509770743, 0.10995174365532187, visit);
  } else {
    for_orbit<D>(0.31088591926330061, 0.11268792571801585, visit);
    for_orbit<D>(0.092735250310891226, 0.073493043116361950, visit);
    constexpr double low = 0.045503704125649649;
    for (int i = 1; i <= D; ++i) {
      for (int j = 0; j < i; ++j) {
        Barycentric<D> at{{low, low, low, low}};
        at[i] = at[j] = 0.5 - low;
        visit(at, 0.042546020777081466);
      }
    }
  }
}

}  // namespace coppice::detail
