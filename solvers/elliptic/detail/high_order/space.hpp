// The continuous functions that are polynomials on each cell of a mesh.
#pragma once

#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/field/numbering.hpp>
#include <coppice/solvers/elliptic/detail/high_order/minimum_rule.hpp>

namespace coppice::detail {

/// Those of a space's cells that have one degree, in depth-first order.
template <int D>
struct DegreeGroup {
  Element<D> element;
  MinimumRule<D> minimum_rule;
  Array<Index> cells;
  Array<Index> owned_cells;
};

/// A vector has the components of each node side by side: the owned nodes, and then the ghosts.
template <int D>
struct Space {
  LeafMesh<D> mesh;  ///< Its curves have the cells' degrees.
  CellDegrees degrees;
  Numbering<D> numbering;
  Array<Index> cells;                  ///< See cells_at_owned_nodes.
  std::vector<DegreeGroup<D>> groups;  ///< Of those cells, by ascending degree. None is empty.
  int components;
  Halo halo;  ///< For vectors.

  /// Collective.
  static Space on(LeafMesh<D> mesh, const CellDegrees& degrees, int components);

  [[nodiscard]] const CellNodes<D>& nodes() const { return numbering.nodes; }
  [[nodiscard]] Index owned_length() const { return nodes().owned * components; }
  [[nodiscard]] Index vector_length() const { return nodes().count * components; }
  [[nodiscard]] GlobalIndex global_length() const { return numbering.global_nodes * components; }

  /// The vector of polynomials of these degrees. Where cells disagree, the leader counts.
  /// Collective.
  [[nodiscard]] Array<double> coefficients_of(const CellPolynomials<D>& polynomials) const;

  // For a vector whose ghosts are current.
  [[nodiscard]] CellPolynomials<D> polynomials_of(const Array<double>& u) const;
  [[nodiscard]] Array<double> at_vertices(const Array<double>& u) const;
};

}  // namespace coppice::detail
