// The linear solver above degree 1: multigrid in the degree, inside a Krylov method.
#pragma once

#include <coppice/solvers/elliptic/detail/high_order/degree_transfer.hpp>
#include <coppice/solvers/elliptic/detail/high_order/operator.hpp>
#include <coppice/solvers/elliptic/detail/mesh_solve.hpp>

namespace coppice::detail {

/// The operator as the iterations see it, with no load yet.
template <int D, int B>
Equations equations_of(const Operator<D, B>& op, MatrixKind kind, const Array<std::uint8_t>& fixed,
                       const Array<double>& diagonal);

/// The coarse level is that of linear elements, with the solver that the options choose. Where that
/// converges slowly, as on thin or nearly incompressible parts, the matrix is assembled and
/// factored: at the full degree if it is small enough, and otherwise at degree 2, as the coarse
/// level. The history then keeps that choice for later meshes.
///
/// It keeps the references. Every call is collective.
template <int D, int B>
class PMultigrid {
 public:
  PMultigrid(const Operator<D, B>& op, const Array<std::uint8_t>& fixed,
             const LinearElements<D, B>& linear, const DegreeTransfer<D, B>& to_linear,
             const BoundProblem& problem, const AdaptOptions& options, SolveHistory& history);

  /// See DiscreteProblem.
  Convergence solve(const Array<double>& load, const Array<double>& u, Tolerance tolerance);

  [[nodiscard]] const Equations& equations() const { return equations_; }
  [[nodiscard]] const Array<double>& diagonal() const { return diagonal_; }

  [[nodiscard]] bool is_direct() const { return coarse_degree_ == op_.space.degrees.greatest; }

  /// Of this degree and all below it. Collective.
  [[nodiscard]] RowBalance row_balance() const;

 private:
  [[nodiscard]] bool use_factors();
  void use_linear_elements();
  [[nodiscard]] Preconditioner preconditioner(bool is_cycle);
  [[nodiscard]] Convergence iterate(const Array<double>& load, const Array<double>& u,
                                    Tolerance tolerance);

  const Operator<D, B>& op_;
  const LinearElements<D, B>& linear_;
  const DegreeTransfer<D, B>& to_linear_;
  const BoundProblem& problem_;
  const AdaptOptions& options_;
  SolveHistory& history_;
  Array<double> diagonal_;
  Array<double> inverse_diagonal_;
  Equations equations_;
  int coarse_degree_ = 1;
  Preconditioner coarse_;
  RowBalance coarse_rows_;
  std::optional<double> greatest_;  // Of the eigenvalues over the diagonal.
  bool may_factor_ = true;
  bool is_untried_;  // Whether no solve has yet shown how well the coarse level serves.
};

}  // namespace coppice::detail
