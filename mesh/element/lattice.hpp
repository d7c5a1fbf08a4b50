// The Lagrange nodes of a simplex, and the polynomial that has given values at them.
#pragma once

#include <coppice/kernels/core/point.hpp>

namespace coppice {

/// The highest degree of a polynomial on a cell.
constexpr int max_polynomial_degree = 10;

/// The nodes of a simplex of dimension 0 to 3. A negative degree has none.
KOKKOS_INLINE_FUNCTION constexpr int node_count(int dimension, int degree) {
  const int k = degree + 1;
  return degree < 0       ? 0
         : dimension == 0 ? 1
         : dimension == 1 ? k
         : dimension == 2 ? k * (k + 1) / 2
                          : k * (k + 1) * (k + 2) / 6;
}

/// A node's barycentric coordinates times the degree.
template <int D>
using NodeIndex = Tuple<int, D + 1>;

/// Calls visit(position, index) for each node. The index for corner 1 runs fastest, and that for
/// corner D slowest. At degree 1 the nodes are the corners.
#ifdef __NVCC__
#pragma nv_exec_check_disable  // Tables are built on the host, with the host's lambdas.
#endif
template <int D, class Visit>
KOKKOS_FORCEINLINE_FUNCTION void for_nodes(int degree, const Visit& visit) {
  int position = 0;
  for (int k = 0; k <= (D > 2 ? degree : 0); ++k) {
    for (int j = 0; j <= (D > 1 ? degree - k : 0); ++j) {
      for (int i = 0; i <= degree - k - j; ++i) {
        NodeIndex<D> index{{degree - k - j - i, i}};
        if constexpr (D > 1) index[2] = j;
        if constexpr (D > 2) index[3] = k;
        visit(position++, index);
      }
    }
  }
}

template <int D>
KOKKOS_INLINE_FUNCTION int node_position(int degree, const NodeIndex<D>& index) {
  int position = 0;
  for (int d = D; d > 0; degree -= index[d--]) {
    position += node_count(d, degree) - node_count(d, degree - index[d]);
  }
  return position;
}

/// The barycentric coordinates of a node.
template <int D>
KOKKOS_INLINE_FUNCTION Tuple<double, D + 1> node_coordinates(int degree,
                                                             const NodeIndex<D>& index) {
  Tuple<double, D + 1> at;
  for (int k = 0; k <= D; ++k) at[k] = static_cast<double>(index[k]) / degree;
  return at;
}

namespace detail {

/// An estimate may look one degree above a solution's.
constexpr int max_table_degree = max_polynomial_degree + 1;

/// Something for each degree, for kernels.
template <class T>
using ByDegree = Tuple<T, max_table_degree + 1>;

/// It has make(degree) for the degrees from the least to the greatest.
template <class Make>
auto by_degree(int least, int greatest, const Make& make) {
  ByDegree<std::decay_t<decltype(make(1))>> result{};
  for (int degree = least; degree <= greatest; ++degree) result[degree] = make(degree);
  return result;
}

template <int D>
using Barycentric = Tuple<double, D + 1>;

/// The set of the corners of the vertex, edge, face or cell that a node lies inside.
template <int D>
KOKKOS_INLINE_FUNCTION unsigned corners_around(const NodeIndex<D>& index) {
  unsigned corners = 0;
  for (int k = 0; k <= D; ++k) corners |= static_cast<unsigned>(index[k] > 0) << k;
  return corners;
}

/// Silvester's form: a node's Lagrange polynomial is a product of one factor for each corner. These
/// are the factors at one point, or at one for each lane of a batch.
template <int D, class Number = double>
struct LagrangeFactors {
  int degree;
  Number factors[D + 1][max_table_degree + 1];

  KOKKOS_FORCEINLINE_FUNCTION LagrangeFactors(int its_degree, const Tuple<Number, D + 1>& at)
      : degree(its_degree) {
    constexpr double inverses[] = {1,       1.0 / 2, 1.0 / 3, 1.0 / 4,  1.0 / 5, 1.0 / 6,
                                   1.0 / 7, 1.0 / 8, 1.0 / 9, 1.0 / 10, 1.0 / 11};
    for (int k = 0; k <= D; ++k) {
      const Number scaled = at[k] * static_cast<double>(degree);
      factors[k][0] = scaled * 0.0 - -1.0;
      for (int i = 0; i < degree; ++i) {
        factors[k][i + 1] = factors[k][i] * ((scaled - static_cast<double>(i)) * inverses[i]);
      }
    }
  }

  /// The polynomial that is value(position) at each node.
  template <class Value>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Number sum(const Value& value) const {
    int position = 0;
    const auto along_line = [&](int count) {
      Number line = factors[0][count] * value(position++);
      for (int i = 1; i <= count; ++i) {
        line += factors[0][count - i] * factors[1][i] * value(position++);
      }
      return line;
    };
    const auto over_plane = [&](int count) {
      Number plane = along_line(count);
      for (int j = 1; j <= count; ++j) plane += along_line(count - j) * factors[2][j];
      return plane;
    };
    Number whole = over_plane(degree);
    if constexpr (D == 3) {
      for (int k = 1; k <= degree; ++k) whole += over_plane(degree - k) * factors[3][k];
    }
    return whole;
  }
};

/// Calls visit(position, value, slopes) with each node's Lagrange polynomial at a point, and its
/// derivatives along the edges from corner 0 to the others.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_lagrange_slopes(int degree, const Barycentric<D>& at,
                                                const Visit& visit) {
  const LagrangeFactors<D> lagrange(degree, at);
  const auto& factors = lagrange.factors;
  double slopes[D + 1][max_table_degree + 1];
  for (int k = 0; k <= D; ++k) {
    slopes[k][0] = 0;
    for (int i = 0; i < degree; ++i) {
      slopes[k][i + 1] = (slopes[k][i] * (degree * at[k] - i) + factors[k][i] * degree) / (i + 1);
    }
  }
  for_nodes<D>(degree, [&](int position, const NodeIndex<D>& index) {
    Barycentric<D> partial;
    double value = 1;
    for (int k = 0; k <= D; ++k) {
      partial[k] = value * slopes[k][index[k]];
      for (int j = 0; j < k; ++j) partial[j] *= factors[k][index[k]];
      value *= factors[k][index[k]];
    }
    Point<D> along;
    for (int d = 0; d < D; ++d) along[d] = partial[d + 1] - partial[0];
    visit(position, value, along);
  });
}

}  // namespace detail
}  // namespace coppice
