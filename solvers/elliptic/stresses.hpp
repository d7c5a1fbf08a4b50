// The stresses of an elastic solution.
#pragma once

#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

namespace coppice {

struct Stresses {
  Array<double> tensors;    ///< xx, yy, zz, xy, yz and xz on each owned cell.
  Array<double> von_mises;  ///< On each owned cell.
  /// At each vertex, ghosts included: the mean over the cells around it, by their measures.
  Array<double> vertex_von_mises;
  double greatest;                  ///< Of `von_mises`, on all ranks.
  std::vector<double> greatest_at;  ///< That cell's centroid.
  /// From polynomials, the same at each owned cell's nodes, laid out as CellPolynomials has them.
  /// The greatest is then that of these, and a cell's values are those at its centroid.
  Array<double> node_tensors{};
  Array<double> node_von_mises{};
};

/// u has the D components of each vertex side by side, ghosts included. Collective.
template <int D>
Stresses stresses(const LeafMesh<D>& mesh, const Problem& problem, const Array<double>& u);

/// The same for the polynomials of a solution above degree 1, on its mesh. Collective.
template <int D>
Stresses stresses(const LeafMesh<D>& mesh, const Problem& problem, const CellPolynomials<D>& u);

}  // namespace coppice
