// A solver for the coarse mesh that outlives refinement and migration.
#pragma once

#include <coppice/solvers/linear/coarse_solver.hpp>

#include <optional>

namespace coppice::detail {

/// Setting up the solver of a large coarse mesh costs more than the rest of a solve, and its matrix
/// mostly stays the same. Its rows stay on the ranks that had them at first, and vectors travel.
/// Every call is collective.
class KeptCoarseSolver {
 public:
  /// `vertices` has the coarse mesh's vertex for each of this rank's rows.
  KeptCoarseSolver(CoarseSolve solver, const Communicator& comm, const Array<Index>& vertices,
                   int block);

  /// From now on, this rank has these rows.
  void serve(const Array<Index>& vertices);

  /// See CoarseSolve.
  void solve(const Array<double>& b, const Array<double>& x, bool is_cheap);

  [[nodiscard]] const RowBalance& rows() const { return solver_.rows; }

 private:
  CoarseSolve solver_;
  Communicator comm_;
  int block_;
  Index rows_;
  Array<Address> homes_;  // For this rank's even slice of the vertices.
  // The solver's unknowns and then the caller's, and the plans that fill each from the other.
  Array<double> both_;
  std::optional<Halo> to_solver_;
  std::optional<Halo> to_caller_;
};

struct KeptCoarse {
  std::optional<KeptCoarseSolver> solver;
  /// What it was made from, unless that stayed distributed. A finer mesh gives the same matrix with
  /// other round-off, so a restart needs this one.
  WholeMatrix matrix;
};

}  // namespace coppice::detail
