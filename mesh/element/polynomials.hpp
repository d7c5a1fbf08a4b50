// Quadrature rules and bases of any degree on the simplex of dimension 1 to 3, on the host. Points
// are rows of barycentric coordinates, and a basis comes as its values at them, a function to a
// column. A derivative is along the edge from corner 0 to the corner that `along` names; with 0,
// none is taken.
#pragma once

#include <coppice/kernels/dense/host_matrix.hpp>

#include <array>

namespace coppice::detail {

/// The NodeIndex of each node, with zeros beyond the dimension.
std::vector<std::array<int, 4>> node_indices(int dimension, int degree);

/// The set of corners around each node.
std::vector<unsigned> node_entities(int dimension, int degree);

HostMatrix lagrange_nodes(int dimension, int degree);

/// The same nodes, moved within their edges and faces towards Gauss-Lobatto points, as Blyth and
/// Pozrikidis do. Interpolation at them stays accurate at a high degree.
HostMatrix lobatto_nodes(int dimension, int degree);

struct QuadratureRule {
  HostMatrix points;
  std::vector<double> weights;  ///< They add up to 1.
};

/// Stroud's conical product of Gauss-Jacobi rules, which is exact to degree 2 count - 1. All points
/// are interior.
QuadratureRule gauss_rule(int dimension, int count);

/// Dubiner's polynomials, by ascending degree. The mean of the product of two is 1 or 0.
HostMatrix orthonormal_modes(const HostMatrix& points, int degree, int along = 0);

/// From values at the rule's points to the coefficients of those modes.
HostMatrix projection_on_modes(const QuadratureRule& rule, int degree);

/// A function for each node: the product of the barycentric coordinates of the corners around it,
/// and of Jacobi polynomials. It vanishes on every facet that does not have the node. Its trace
/// depends only on the order of the facet's corners, and it is the same function at any degree.
HostMatrix hierarchical_basis(const HostMatrix& points, int degree, int along = 0);

/// The points of a facet in the coordinates of its cell.
HostMatrix on_facet(const HostMatrix& points, int facet);

}  // namespace coppice::detail
