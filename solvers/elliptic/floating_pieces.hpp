// Pure Neumann problems: pieces of the domain on which u is only known up to a constant.
#pragma once

#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {

/// A solution exists only if the sources and fluxes on such a piece balance.
struct Balance {
  Index piece;    ///< In the coarse mesh.
  double excess;  ///< Their integral: that of the uniform source which was taken off.
  double size;    ///< The integral of their magnitudes.
};

/// One vertex of each floating piece is tied to zero by a weak spring. That makes the matrix
/// regular, for every solver, and changes nothing but the constant once the loads balance. Every
/// call is collective, and returns at once if no piece floats.
class FloatingPieces {
 public:
  template <int D, int B>
  static FloatingPieces of(const LeafMesh<D>& mesh, const BoundProblem& problem,
                           const CellCoefficients<D, B>& coefficients);

  [[nodiscard]] bool empty() const { return balances_.empty(); }
  [[nodiscard]] const std::vector<Balance>& balances() const { return balances_; }

  /// The same for unknowns that are not the values at the vertices. For each, ghosts included,
  /// `vertices` has one of its piece, and `constant` its coefficient in the function 1. `masses`
  /// has the integral of each owned one's function, and `nodes` the unknown that is each vertex's
  /// value.
  [[nodiscard]] FloatingPieces in_basis(const Array<Index>& vertices, const Array<double>& constant,
                                        const Array<double>& masses,
                                        const Array<Index>& nodes) const;

  /// The owned unknowns that are tied, and the stiffness of each one's spring.
  [[nodiscard]] const Array<Index>& ties() const { return ties_; }
  [[nodiscard]] Array<double> springs() const;
  void add_springs(const LinearSystem& system) const;

  /// Shifts u to where the springs are slack, and balances the load.
  void balance(MatrixKind kind, const Array<double>& load, const Array<double>& u);

  void tie(const LinearSystem& system, const Array<double>& u) {
    add_springs(system);
    balance(system.kind, system.load, u);
  }

  /// The load of a unit source on the floating pieces.
  [[nodiscard]] const Array<double>& unit_load() const { return masses_; }

  /// With convection, it takes a solve to tell what balances. Given the `response` to the unit
  /// load, takes as much of both off the load and its solution u as makes the springs slack.
  void slacken(const Array<double>& load, const Array<double>& u, const Array<double>& response);

  /// Shifts the unknowns with their ghosts, or values on owned cells of these measures, to a mean
  /// of zero.
  void centre(const Array<double>& u) const;
  void centre_cell_values(const Array<double>& values, const Array<double>& measures) const;

 private:
  explicit FloatingPieces(Communicator comm) : comm_(std::move(comm)) {}

  [[nodiscard]] std::vector<double> sums(const Array<double>& values,
                                         const Array<Index>& bins) const;
  [[nodiscard]] std::vector<double> means(const Array<double>& values, const Array<double>& weights,
                                          const Array<Index>& bins) const;
  [[nodiscard]] std::vector<double> at_ties(const Array<double>& u) const;
  void take_off(const Array<double>& load, const std::vector<double>& sources);

  Communicator comm_;
  std::vector<Balance> balances_;
  std::vector<double> measures_;
  std::vector<double> springs_;
  // Bins are positions in those lists, and `none` on pieces that are held.
  Array<Index> cell_bins_;
  Array<Index> vertex_bins_;  // Ghosts included.
  Array<double> constant_;    // Empty if it is all ones.
  Array<double> masses_;      // The integral of each owned basis function.
  Array<Index> ties_;
};

/// The system of linear elements, with its floating pieces tied. Sets u to a new vector with room
/// for ghosts, which has the Dirichlet values and else zeros. Collective.
template <int D>
LinearSystem linear_system(const LeafMesh<D>& mesh, const BoundProblem& problem, Array<double>& u);

}  // namespace coppice::detail
