// The problem's operator on a space, with no matrix. Each entry of a result gets its terms in one
// order, so its bits do not depend on threads or ranks.
#pragma once

#include <coppice/kernels/sparse/sparse_matrix.hpp>
#include <coppice/solvers/elliptic/detail/high_order/cell_sums.hpp>
#include <coppice/solvers/elliptic/detail/high_order/condition_facets.hpp>

namespace coppice::detail {

/// Like a LinearSystem's matrix, it ignores Dirichlet conditions. Results are for the owned nodes,
/// and neighbours must make the same calls. It keeps the reference to the problem.
template <int D, int B>
struct Operator {
  Space<D> space;
  const BoundProblem& problem;
  CellCoefficients<D, B> coefficients;
  std::vector<CellGroup<D, B>> groups;  ///< Of the owned cells.
  CellSums sums;
  std::vector<ConditionFacets<D, B>> facets;  ///< For each of the space's groups.
  std::vector<OrderedSum> facet_sums;
  Array<Index> ties{};  ///< Nodes that have a spring; see FloatingPieces.
  Array<double> springs{};
  /// What points and curves give, for each owned entry. All are empty if none has a condition.
  struct {
    Array<double> load;
    Array<double> values;
    Array<std::uint8_t> fixed;
  } entities{};

  /// Throws Error for a value that is not finite, or not allowed. Collective.
  static Operator of(const Space<D>& space, const BoundProblem& problem,
                     const CellCoefficients<D, B>& coefficients);

  /// y = A x, after updating the ghosts of x. It allocates nothing.
  void multiply(const Array<double>& x, const Array<double>& y) const;

  [[nodiscard]] Array<double> load() const;

  /// Sets the owned entries of u that Dirichlet data gives, and returns a flag for each owned
  /// entry. The data is projected on each facet. A node gets the mean of what its facets give,
  /// counting only those with the latest formula. On curves it is interpolated.
  [[nodiscard]] Array<std::uint8_t> impose_dirichlet(const Array<double>& u) const;

  /// For each owned cell, see energy_in. The ghosts of u must be current.
  [[nodiscard]] Array<double> energies(const Array<double>& u) const;

  /// The integral of each function.
  [[nodiscard]] Array<double> masses() const;

  /// Where factors vary in a cell, it is from their means. A reaction counts by its magnitude, and
  /// convection by its streamline diffusion.
  [[nodiscard]] Array<double> diagonal() const;
};

/// The Galerkin matrix on the space of this numbering: the operator's own, with its greatest
/// degree, or one of a lower degree. Its rows have their diagonal first, and then ascend.
template <int D, int B>
SparseMatrix assembled(const Operator<D, B>& op, const Numbering<D>& numbering, int degree);

}  // namespace coppice::detail
