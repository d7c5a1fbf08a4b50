// Linear finite elements. Each row gathers from the cells around its vertex in depth-first order,
// so its bits do not depend on threads or ranks.
#pragma once

#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {

/// Also writes the Dirichlet values into the owned entries of u. Collective.
template <int D, int B>
LinearSystem assemble(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const CellCoefficients<D, B>& coefficients, const Array<double>& u);

/// The part of that which facets, curves and points give: `fixed`, the Dirichlet values, and terms
/// of the load and of both matrices.
template <int D, int B>
void apply_conditions(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const LinearSystem& system, const Array<double>& u);

/// Adds a multiple of the identity to the matrix's part of an entry.
KOKKOS_INLINE_FUNCTION void add_to_entry(const SparseRows& rows, Index entry, double value) {
  for (int c = 0; c < rows.block(); ++c) rows.at(entry)[c * (rows.block() + 1)] += value;
}

}  // namespace coppice::detail
