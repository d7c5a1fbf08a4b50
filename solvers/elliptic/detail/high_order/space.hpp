// The continuous functions that are polynomials of one degree on each cell of a mesh.
#pragma once

#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/field/numbering.hpp>
#include <coppice/solvers/elliptic/detail/high_order/element.hpp>

namespace coppice::detail {

/// A vector has the components of each node side by side: the owned nodes, and then the ghosts.
template <int D>
struct Space {
  LeafMesh<D> mesh;  ///< Its curves have the element's degree.
  Element<D> element;
  Numbering<D> numbering;
  Array<Index> cells;  ///< See cells_at_owned_nodes.
  int components;
  Halo halo;  ///< For vectors.

  /// Collective.
  static Space on(LeafMesh<D> mesh, int degree, int components);

  [[nodiscard]] const CellNodes<D>& nodes() const { return numbering.nodes; }
  [[nodiscard]] Index owned_length() const { return nodes().owned * components; }
  [[nodiscard]] Index vector_length() const { return nodes().count * components; }
  [[nodiscard]] GlobalIndex global_length() const { return numbering.global_nodes * components; }

  /// The vector of polynomials of this degree. Where cells disagree, the leader counts. Collective.
  [[nodiscard]] Array<double> coefficients_of(const CellPolynomials<D>& polynomials) const;

  // For a vector whose ghosts are current.
  [[nodiscard]] CellPolynomials<D> polynomials_of(const Array<double>& u) const;
  [[nodiscard]] Array<double> at_vertices(const Array<double>& u) const;
};

}  // namespace coppice::detail
