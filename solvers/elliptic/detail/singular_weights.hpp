// The error has no finite energy at a point or a curve that carries a load or a support. So the
// estimate and the energy are weighted there, as by Agnelli, Garau and Morin
// (doi 10.1051/m2an/2014010).
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// For each owned cell, the least of 1 and (d / R)^(n + degree - 1) over those points and curves. d
/// is the distance of its furthest corner, n the dimensions across the point or curve, and R a
/// quarter of the side of a square or cube as large as the domain. Empty if there are none.
/// Collective.
template <int D>
Array<double> singular_weights(const LeafMesh<D>& mesh, const BoundProblem& problem, int degree);

/// Multiplies the values by such weights.
void weigh(const Array<double>& weights, const Array<double>& values);

}  // namespace coppice::detail
