// A solution as kernels read it at any place of an owned cell.
#pragma once

#include <coppice/kernels/dense/table.hpp>
#include <coppice/mesh/element/entities.hpp>
#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/solvers/elliptic/detail/coefficients.hpp>
#include <coppice/solvers/elliptic/detail/stress_tensor.hpp>

namespace coppice::detail {

template <int D, int B>
struct LinearField {
  static constexpr int degree = 1;

  Cells<D> cells;
  Array<double> u;

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION CellMap<D> map(Index cell) const {
    return {cells.corners(cell), 1, nullptr};
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Point<B> value(Index cell,
                                                           const Barycentric<D>& at) const {
    Point<B> result;
    for (int c = 0; c < B; ++c) result[c] = dot(at, component_at<B>(cells, cell, u, c));
    return result;
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Flux<D, B> gradient(Index cell,
                                                                const Barycentric<D>& /*at*/,
                                                                const Shape<D>& tangent) const {
    return gradient_in<B>(cells, cell, tangent, u);
  }

  /// Calls visit(place, weight) for the rule that assembly uses.
  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_facet_points(Index /*cell*/, int facet,
                                                    const Visit& visit) const {
    for_facet_rule<D>(facet, visit);
  }

  /// Of the values at all nodes, or of their lengths. Collective.
  [[nodiscard]] Interval range(const Communicator& comm) const {
    return range_of<D>(comm, {0, B, slice(u, 0, cells.owned_vertices * B)});
  }
};

/// It has the same members.
template <int D, int B>
struct PolynomialField {
  int degree;  ///< The greatest.
  Cells<D> cells;
  CellPolynomials<D> u;
  ByDegree<Table> facet_rules;  ///< See FacetElement.
  Array<Vertex<D>> vertices;
  Array<Index> to_forest;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION CellMap<D> map(Index cell) const { return cells.map(cell); }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<B> value(Index cell, const Barycentric<D>& at) const {
    const LagrangeFactors<D> lagrange(u.degree_of(cell), at);
    const double* const own = u.of(cell);
    Point<B> result;
    for (int c = 0; c < B; ++c) result[c] = lagrange.sum([&](int i) { return own[i * B + c]; });
    return result;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Flux<D, B> gradient(Index cell, const Barycentric<D>& at,
                                                           const Shape<D>& tangent) const {
    const double* const own = u.of(cell);
    Tuple<Barycentric<D>, B> steps{};
    for_lagrange_slopes<D>(u.degree_of(cell), at, [&](int i, double, const Point<D>& slopes) {
      for (int k = 0; k < B * D; ++k)
        steps[k / D][1 + k % D] += slopes[k % D] * (own[i * B + k / D] - own[k / D]);
    });
    Flux<D, B> result;
    for (int c = 0; c < B; ++c) result[c] = tangent.gradient(steps[c]);
    return result;
  }

  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_facet_points(Index cell, int facet, const Visit& visit) const {
    Tuple<std::uint64_t, D + 1> names;
    for (int k = 0; k <= D; ++k) names[k] = vertices(to_forest(cells.vertices(cell)[k])).name;
    const CornerOrder order = CornerOrder::by(names);
    const Table& facet_points = facet_rules[u.degree_of(cell)];
    for (int q = 0; q < facet_points.rows; ++q) {
      Barycentric<D> at{};
      for (int k = 0, column = 0; k <= D; ++k) {
        if (order[k] != facet) at[order[k]] = facet_points(q, column++);
      }
      visit(at, facet_points(q, D));
    }
  }

  [[nodiscard]] Interval range(const Communicator& comm) const { return range_of(comm, u); }
};

/// The solution and its law at one place.
template <int D, int B>
struct FieldSample {
  Shape<D> tangent;
  Flux<D, B> gradient;
  Law<D, B> law;

  /// The law is sampled just inside the cell, since it may jump at its boundary. Linear elements
  /// take it at the centroid. Assembly has checked its values.
  template <class Field>
  KOKKOS_FORCEINLINE_FUNCTION static FieldSample of(const Field& field, const ProblemData& problem,
                                                    const ValueChecks& ignored, Index cell,
                                                    const Barycentric<D>& at) {
    const CellMap<D> map = field.map(cell);
    const Shape<D> straight(map.corners);
    Shape<D> tangent = map.tangent(at);
    if (!(tangent.determinant / straight.determinant > 1e-6)) tangent = straight;  // At a cusp.
    const Point<D> p = map.point(at);
    const Point<3> inside =
        in_space(p + (field.degree == 1 ? 1 : 1e-10) * (centroid<D>(map.corners) - p));
    return {tangent, field.gradient(cell, at, tangent),
            Sampler<D, 1>(problem, ignored, &inside)
                .template laws<B>(problem.material(field.cells, cell))[0]};
  }

  /// The gradient, or the six stresses.
  KOKKOS_INLINE_FUNCTION void store_derivatives([[maybe_unused]] bool is_plane_stress,
                                                double* values) const {
    if constexpr (B == 1) {
      for (int d = 0; d < D; ++d) values[d] = gradient[0][d];
    } else {
      set_stress<D>(law, gradient, is_plane_stress, values);
    }
  }
};

}  // namespace coppice::detail
