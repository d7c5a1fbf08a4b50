// The geometry of a cell in each of a thread's vector lanes. It rounds as that of single cells
// does.
#pragma once

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

template <int N>
using LanePoint = Tuple<Lanes, N>;

template <int N>
KOKKOS_FORCEINLINE_FUNCTION Lanes lane_dot(const LanePoint<N>& a, const LanePoint<N>& b) {
  Lanes sum = a[0] * b[0];
  for (int d = 1; d < N; ++d) sum += a[d] * b[d];
  return sum;
}

/// point(l) is the address of lane l's coordinates.
template <int D, class Address>
KOKKOS_FORCEINLINE_FUNCTION LanePoint<D> gather_points(const Address& point) {
  LanePoint<D> result;
  load_pairs(point, result.values);
  if constexpr (D == 3) result[2] = lanes_of([&](int l) { return point(l)[2]; });
  return result;
}

/// See Shape.
template <int D>
struct LaneShapes {
  LanePoint<D> origin;
  Tuple<LanePoint<D>, D> edges;  ///< From corner 0, which is at the origin, to the others.
  Tuple<LanePoint<D>, D + 1> normals;
  Lanes determinant;

  /// vertex(l, k) is at corner k of lane l's cell.
  template <class Vertex>
  KOKKOS_FORCEINLINE_FUNCTION LaneShapes(const Array<Point<D>>& points, const Vertex& vertex) {
    origin = gather_points<D>([&](int l) { return points(vertex(l, 0)).values; });
    COPPICE_UNROLL
    for (int k = 0; k < D; ++k) {
      edges[k] = gather_points<D>([&](int l) { return points(vertex(l, k + 1)).values; });
      for (int d = 0; d < D; ++d) edges[k][d] -= origin[d];
    }
    if constexpr (D == 2) {
      normals[1] = {{edges[1][1], -edges[1][0]}};
      normals[2] = {{-edges[0][1], edges[0][0]}};
    } else {
      COPPICE_UNROLL
      for (int k = 0; k < D; ++k) {
        const LanePoint<D>& a = edges[(k + 1) % D];
        const LanePoint<D>& b = edges[(k + 2) % D];
        for (int d = 0; d < D; ++d) {
          normals[k + 1][d] = a[(d + 1) % D] * b[(d + 2) % D] - a[(d + 2) % D] * b[(d + 1) % D];
        }
      }
    }
    for (int d = 0; d < D; ++d) {
      normals[0][d] = -normals[1][d];
      for (int k = 2; k <= D; ++k) normals[0][d] -= normals[k][d];
    }
    determinant = lane_dot(edges[0], normals[1]);
  }

  /// For the cells cell(l).
  template <class Cell>
  KOKKOS_FORCEINLINE_FUNCTION static LaneShapes of(const Cells<D>& cells, const Cell& cell) {
    return {cells.points, [&](int l, int k) { return cells.vertices(cell(l))[k]; }};
  }

  /// Of the linear functions that have value(k) at corner k.
  template <class Value>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION LanePoint<D> gradient(const Value& value) const {
    LanePoint<D> sum;
    const Lanes first = value(0);
    COPPICE_UNROLL
    for (int k = 1; k <= D; ++k) {
      const Lanes rise = value(k) - first;
      for (int d = 0; d < D; ++d)
        sum[d] = k == 1 ? rise * normals[k][d] : sum[d] + rise * normals[k][d];
    }
    const Lanes inverse = 1 / determinant;
    for (int d = 0; d < D; ++d) sum[d] *= inverse;
    return sum;
  }

  /// D! times the measure.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes size() const {
    return max(determinant, -determinant);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes measure() const {
    return size() * (D == 2 ? 0.5 : 1.0 / 6);
  }
};

}  // namespace coppice::detail
