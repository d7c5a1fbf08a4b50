// The work on one mesh above degree 1.
#pragma once

#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/solvers/elliptic/detail/mesh_solve.hpp>
#include <coppice/solvers/elliptic/detail/true_errors.hpp>

namespace coppice::detail {

/// Solves at these degrees, and estimates the error. It starts from the polynomials, which have
/// those degrees, if there are any, and from zero if not. It sets them to the solution, and u to
/// its values at the vertices, ghosts included. Collective.
template <int D>
MeshSolve solve_high_order(const LeafMesh<D>& mesh, const CellDegrees& degrees,
                           const BoundProblem& problem, const AdaptOptions& options,
                           SolveHistory& history, std::optional<CellPolynomials<D>>& polynomials,
                           Array<double>& u, Timers& timers);

/// That of a solution whose operator is no longer at hand. Collective.
template <int D>
Response response_of(const LeafMesh<D>& mesh, const BoundProblem& problem,
                     const CellPolynomials<D>& polynomials);

/// As linear_system, with the operator assembled, and with no rows for a cycle.
template <int D>
LinearSystem high_order_system(const LeafMesh<D>& mesh, const BoundProblem& problem,
                               const CellDegrees& degrees, Array<double>& u);

/// See the function for linear elements. Cells are divided where two Gauss rules disagree, as they
/// do at a singularity.
template <int D>
TrueErrors true_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const CellPolynomials<D>& polynomials);

}  // namespace coppice::detail
