// Sources, coefficients and boundary data with features that fall between the points of quadrature.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// Marks the cells where quadrature of that degree misses most of the integral of such data, if all
/// that it misses matters. It cannot see into lambdas, or formulas that may be infinite.
/// Collective.
template <int D>
std::optional<Marks> mark_hidden_data(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                      int degree);

}  // namespace coppice::detail
