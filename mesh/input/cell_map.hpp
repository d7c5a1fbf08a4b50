// Curved cells: each is the image of a simplex under a polynomial map.
#pragma once

#include <coppice/kernels/core/array.hpp>
#include <coppice/mesh/input/quadrature.hpp>

namespace coppice {

/// The map from barycentric coordinates to the points of one cell.
template <int D>
struct CellMap {
  Corners<D> corners;
  int degree;
  /// How far each Lagrange node lies from its place in the straight cell. Null if it is straight.
  const Point<D>* offsets;

  /// A coordinate that all nodes of an edge or a face share is kept exactly on it.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> point(const Tuple<double, D + 1>& at) const {
    int nearest = 0;
    for (int k = 1; k <= D; ++k) nearest = at[k] > at[nearest] ? k : nearest;
    Point<D> step = offset(at);
    for (int k = 0; k <= D; ++k) step = step + at[k] * (corners[k] - corners[nearest]);
    return corners[nearest] + step;
  }

  /// How far that point lies from the straight cell's.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> offset(const Tuple<double, D + 1>& at) const {
    Point<D> result{};
    if (offsets == nullptr) return result;
    const detail::LagrangeFactors<D> lagrange(degree, at);
    for (int d = 0; d < D; ++d) result[d] = lagrange.sum([&](int i) { return offsets[i][d]; });
    return result;
  }

  /// The corners of a straight cell whose map has the derivative that this one has there.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Corners<D> tangent_corners(
      const Tuple<double, D + 1>& at) const {
    if (offsets == nullptr) return corners;
    Corners<D> x{};
    for (int k = 1; k <= D; ++k) x[k] = corners[k] - corners[0];
    detail::for_lagrange_slopes<D>(degree, at, [&](int i, double, const Point<D>& slopes) {
      for (int k = 1; k <= D; ++k) x[k] = x[k] + slopes[k - 1] * offsets[i];
    });
    return x;
  }

  /// That cell.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Shape<D> tangent(const Tuple<double, D + 1>& at) const {
    return Shape<D>(tangent_corners(at));
  }
};

namespace detail {

/// The curved ones among some cells.
template <int D>
struct Curves {
  int degree = 1;
  Array<Index> rows{};        ///< For each cell, or `none` if it is straight. Empty if all are.
  Array<Point<D>> offsets{};  ///< A row has one for each node; see CellMap.
  /// If not empty, each cell's own degree, which is at most `degree`. Its row starts with its
  /// nodes.
  Array<std::uint8_t> degrees{};

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int degree_of(Index cell) const {
    return length(degrees) == 0 ? degree : degrees(cell);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION const Point<D>* of(Index cell) const {
    if (length(rows) == 0 || rows(cell) == none) return nullptr;
    return &offsets(static_cast<std::size_t>(rows(cell)) * node_count(D, degree));
  }
};

/// Whether a cell's map keeps its orientation, at the nodes of a lattice that is finer than the
/// degree of its determinant. Inside the cell, that determinant must stay above `least` times that
/// of the straight cell. On its boundary it may vanish, as at a quarter-point or a cusp.
template <int D>
KOKKOS_INLINE_FUNCTION bool is_valid(const CellMap<D>& map, double least) {
  if (map.offsets == nullptr) return true;
  const double straight = Shape<D>(map.corners).determinant;
  const int samples = 2 * map.degree;
  bool holds = true;
  for_nodes<D>(samples, [&](int, const NodeIndex<D>& index) {
    const double share = map.tangent(node_coordinates<D>(samples, index)).determinant / straight;
    holds = holds && share > (corners_around<D>(index) == (2U << D) - 1 ? least : -1e-9);
  });
  return holds;
}

}  // namespace detail
}  // namespace coppice
