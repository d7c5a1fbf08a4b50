// A cell's polynomials and its map, with their slopes at the Lagrange nodes.
#pragma once

#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/solvers/elliptic/detail/high_order/element.hpp>
#include <coppice/solvers/elliptic/detail/material.hpp>

namespace coppice::detail {

/// The B components, and then the offsets of a curved cell, each as its values at the nodes and
/// then its slopes there. The curves must have the polynomials' degree.
template <int D, int B>
struct NodalSlopes {
  /// The same things at one point.
  using Jet = Tuple<Tuple<double, D + 1>, B + D>;

  Corners<D> corners;
  int size;
  int fields;
  double values[B + D][(D + 1) * most_slope_modes<D>];

  /// `table` is that of `lagrange_slopes`.
  KOKKOS_INLINE_FUNCTION NodalSlopes(const CellMap<D>& map, const double* polynomial,
                                     const Table& table)
      : corners(map.corners), size(table.columns), fields(map.offsets != nullptr ? B + D : B) {
    for (int f = 0; f < fields; ++f) {
      double* const slopes = values[f] + size;
      for (int i = 0; i < D * size; ++i) slopes[i] = 0;
      for (int j = 0; j < size; ++j) {
        values[f][j] = f < B ? polynomial[j * B + f] : map.offsets[j][f - B];
        // A constant has no slope, and taking it off spares digits.
        const double value = values[f][j] - values[f][0];
        for (int i = 0; i < D * size; ++i) slopes[i] += table(i, j) * value;
      }
    }
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Jet at_node(int node) const {
    Jet jet{};
    for (int f = 0; f < fields; ++f) {
      for (int k = 0; k <= D; ++k) jet[f][k] = values[f][k * size + node];
    }
    return jet;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> point(const Barycentric<D>& at,
                                                      const Jet& jet) const {
    Point<D> p = position<D>(corners, at);
    for (int d = 0; d < D; ++d) p[d] += jet[B + d][0];
    return p;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Shape<D> tangent(const Jet& jet) const {
    Corners<D> x{};
    for (int k = 1; k <= D; ++k) {
      for (int d = 0; d < D; ++d) x[k][d] = corners[k][d] - corners[0][d] + jet[B + d][k];
    }
    return Shape<D>(x);
  }

  KOKKOS_INLINE_FUNCTION static Flux<D, B> gradient(const Shape<D>& tangent, Jet jet) {
    Flux<D, B> result;
    for (int c = 0; c < B; ++c) {
      jet[c][0] = 0;
      result[c] = tangent.gradient(jet[c]);
    }
    return result;
  }
};

}  // namespace coppice::detail
