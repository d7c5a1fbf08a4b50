// A function that is a polynomial on each cell.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice {

/// The polynomials of the owned cells, in the cells' barycentric coordinates. Each is given by its
/// values at the cell's Lagrange nodes, in the order of `for_nodes`. Copies share the values.
template <int D>
struct CellPolynomials {
  int degree = 1;
  int components = 1;
  Array<double> values{};  ///< Cell by cell and node by node, with the components side by side.

  /// The values of one cell.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int width() const {
    return node_count(D, degree) * components;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double* of(Index cell) const {
    return &values(static_cast<std::size_t>(cell) * width());
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(Index cell, const Tuple<double, D + 1>& at,
                                                    int component = 0) const {
    const double* const own = of(cell) + component;
    return detail::LagrangeFactors<D>(degree, at).sum([&](int i) { return own[i * components]; });
  }

  /// With undefined values. Throws Error for a degree or components that are out of range.
  static CellPolynomials on(Index cells, int degree, int components);
};

/// The linear function with these values at the vertices, ghosts included.
template <int D>
[[nodiscard]] CellPolynomials<D> linear_polynomials(const LeafMesh<D>& mesh,
                                                    const Array<double>& values,
                                                    int components = 1);

/// The polynomials of another degree that have the same values at their nodes.
template <int D>
[[nodiscard]] CellPolynomials<D> with_degree(const CellPolynomials<D>& polynomials, int degree);

/// The polynomials on a later forest that have, at their nodes, the values of those on an earlier
/// one; see `parent_map`. Under bisection, refinement leaves the function as it is. The result does
/// not depend on threads or ranks. Collective.
template <int D>
[[nodiscard]] CellPolynomials<D> transfer(const CellPolynomials<D>& polynomials,
                                          const Forest<D>& earlier, const Forest<D>& later);

namespace detail {

/// Throws Error, on this rank alone, unless there is a polynomial for each of so many cells.
template <int D>
void check_polynomials(const CellPolynomials<D>& polynomials, Index cells);

}  // namespace detail
}  // namespace coppice
