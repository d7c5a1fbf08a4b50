// Linear finite elements. Each row gathers from the cells around its vertex in depth-first order,
// so its bits do not depend on threads or ranks.
#pragma once

#include <coppice/kernels/sparse_matrix.hpp>
#include <coppice/mesh/leaf_mesh.hpp>
#include <coppice/solvers/detail/bound_problem.hpp>

namespace coppice::detail {

/// The coefficients on each cell, ghosts included. Formulas are evaluated once, for both the
/// matrix and the estimator. An array is empty if it would hold only zeros.
template <int D>
struct CellCoefficients {
  Array<double> diffusion_means;     ///< Just one if all are the same.
  Array<double> diffusion_variance;  ///< Its mean squared deviation from that.
  Array<Tuple<double, D + 1>> load;  ///< The integral of the source times each hat function.
  Array<double> squared_source;      ///< The integral of its square.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double diffusion(Index cell) const {
    return diffusion_means(min(cell, length(diffusion_means) - 1));
  }
};

/// One row for each owned vertex. The matrix ignores Dirichlet conditions: solvers leave the
/// unknowns that are `fixed` alone, and ignore their equations.
struct LinearSystem {
  SparseMatrix matrix;
  Array<double> load;
  Array<std::uint8_t> fixed;
};

/// Throws Error for a value that is not finite, or diffusion that is not positive. Collective.
template <int D>
CellCoefficients<D> sample_coefficients(const LeafMesh<D>& mesh, const BoundProblem& problem);

/// Also writes the Dirichlet values into the owned entries of u. Collective.
template <int D>
LinearSystem assemble(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const CellCoefficients<D>& coefficients, const Array<double>& u);

}  // namespace coppice::detail
