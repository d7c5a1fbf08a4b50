// A function that is a polynomial on each cell.
#pragma once

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/mesh/field/cell_degrees.hpp>

namespace coppice {

/// The polynomials of the owned cells, in the cells' barycentric coordinates. Each is given by its
/// values at the cell's Lagrange nodes, in the order of `for_nodes`. Copies share the values.
template <int D>
struct CellPolynomials {
  int degree = 1;
  int components = 1;
  Array<double> values{};  ///< Cell by cell and node by node, with the components side by side.
  /// If not empty, each cell's own degree, which is at most `degree`. The cell's row then starts
  /// with the values at the nodes of that degree, and the rest of it is 0.
  Array<std::uint8_t> degrees{};

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int degree_of(Index cell) const {
    return length(degrees) == 0 ? degree : degrees(cell);
  }

  /// The length of a cell's row.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int width() const {
    return node_count(D, degree) * components;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double* of(Index cell) const {
    return &values(static_cast<std::size_t>(cell) * width());
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(Index cell, const Tuple<double, D + 1>& at,
                                                    int component = 0) const {
    const double* const own = of(cell) + component;
    return detail::LagrangeFactors<D>(degree_of(cell), at).sum([&](int i) {
      return own[i * components];
    });
  }

  /// make(k) for each degree k that a cell may have.
  template <class Make>
  [[nodiscard]] auto tables(const Make& make) const {
    return detail::by_degree(length(degrees) == 0 ? degree : 1, degree, make);
  }

  /// With undefined values. Throws Error for a degree or components that are out of range.
  static CellPolynomials on(Index cells, int degree, int components);
};

/// The linear function with these values at the vertices, ghosts included.
template <int D>
[[nodiscard]] CellPolynomials<D> linear_polynomials(const LeafMesh<D>& mesh,
                                                    const Array<double>& values,
                                                    int components = 1);

/// The polynomials of one degree that have the same values at their nodes.
template <int D>
[[nodiscard]] CellPolynomials<D> with_degree(const CellPolynomials<D>& polynomials, int degree);

/// The polynomials on a later forest that have, at their nodes, the values of those on an earlier
/// one; see `parent_map`. Under bisection, refinement leaves the function as it is. The result does
/// not depend on threads or ranks. All its cells have the greatest degree. Collective.
template <int D>
[[nodiscard]] CellPolynomials<D> transfer(const CellPolynomials<D>& polynomials,
                                          const Forest<D>& earlier, const Forest<D>& later);

namespace detail {

// As the functions above, for a result with these degrees.
template <int D>
CellPolynomials<D> polynomials_on(Index cells, const CellDegrees& degrees, int components);
template <int D>
CellPolynomials<D> with_degrees(const CellPolynomials<D>& polynomials, const CellDegrees& degrees);
template <int D>
CellPolynomials<D> transfer(const CellPolynomials<D>& polynomials, const Forest<D>& earlier,
                            const Forest<D>& later, const CellDegrees& degrees);

/// The same for the curves of cells.
template <int D>
Curves<D> with_degrees(const Curves<D>& curves, const CellDegrees& degrees);

/// The range of the values at the nodes, or of their lengths. With the degree 0, a row is one node.
/// Collective.
template <int D>
Interval range_of(const Communicator& comm, const CellPolynomials<D>& polynomials);

/// Throws Error, on this rank alone, unless there is a polynomial for each of so many cells.
template <int D>
void check_polynomials(const CellPolynomials<D>& polynomials, Index cells);

}  // namespace detail
}  // namespace coppice
