// The solve on one mesh of the adaptive loop.
#pragma once

#include <coppice/kernels/core/timers.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>
#include <coppice/solvers/elliptic/detail/iterative_refinement.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>
#include <coppice/solvers/linear/kept_coarse_solver.hpp>

namespace coppice::detail {

/// What only the discrete equations tell of a solution.
struct Response {
  /// For each owned vertex and component: the residual of the Dirichlet unknowns' equations,
  /// tested with the vertex's hat function.
  Array<double> reactions;
  double energy_norm = 0;
};

/// From the owned cells' squares, which it weighs by any singular_weights. Collective.
double energy_norm_of(const Communicator& comm, const Array<double>& weights,
                      const Array<double>& energies);

struct MeshSolve {
  Array<double> squares;  ///< The squared estimates of the owned cells.
  double estimate;
  int iterations;
  std::vector<Balance> balances;
  double reduction = 1;  ///< See Step.
  Traffic traffic{};
  GlobalIndex dofs = 0;
  double solver_imbalance = 1;
  Response response{};
};

/// What one mesh's solve leaves to the next.
struct SolveHistory {
  std::optional<double> estimate;
  double quality = 1;  ///< The worst of the first mesh, which bisection stays near.
  KeptCoarse coarse_solver;
  std::optional<std::string> notice;  ///< For the user.
  /// Whether linear elements have proved too poor a coarse level for a higher degree.
  bool needs_factors = false;
};

/// The problem on one mesh, at any degree.
struct DiscreteProblem {
  MatrixKind kind;
  Array<double> load;
  Halo halo;       ///< For vectors.
  bool is_direct;  ///< Whether a solve is exact at no extra cost.
  Solve solve;
  /// The squared estimates. The ghosts are current.
  std::function<Array<double>(const Array<double>&)> estimate;
  /// Set if the contrast is too high for the solver's own measure; see iterative_refinement.hpp.
  std::optional<HighContrast> high_contrast{};
  /// Whether points or curves have conditions. The solver's error then gathers in their reactions.
  bool is_singular = false;
};

/// Improves u until its algebraic error is small beside its estimate, or as the options say. The
/// pieces must have balanced the load. Collective.
MeshSolve solve_discrete(const DiscreteProblem& problem, FloatingPieces& floating,
                         const AdaptOptions& options, SolveHistory& history, const Array<double>& u,
                         Timers& timers);

/// The problem with linear elements, set up for one mesh. Its system has the springs of the
/// floating pieces, and its load is not yet balanced.
template <int D, int B>
struct LinearElements {
  CellCoefficients<D, B> coefficients;
  LinearSystem system;
  FloatingPieces floating;

  /// Also writes the Dirichlet values into the owned entries of u. Collective.
  static LinearElements on(const LeafMesh<D>& mesh, const BoundProblem& problem,
                           SolveHistory& history, const Array<double>& u);

  /// Collective.
  [[nodiscard]] LinearSolver solver(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                    const AdaptOptions& options, SolveHistory& history) const;

  /// The ghosts of u must be current. Collective.
  [[nodiscard]] Response response(const LeafMesh<D>& mesh, const Array<double>& weights,
                                  const Array<double>& u) const;
};

/// Improves u, which has room for ghosts, with linear elements, and estimates its error.
/// Collective.
template <int D>
MeshSolve solve_and_estimate(const LeafMesh<D>& mesh, const BoundProblem& problem,
                             const AdaptOptions& options, SolveHistory& history,
                             const Array<double>& u, Timers& timers);

/// That of a solution whose system is no longer at hand. Collective.
template <int D>
Response response_of(const LeafMesh<D>& mesh, const BoundProblem& problem, const Array<double>& u);

}  // namespace coppice::detail
