// The solve on each mesh of a sequence, from the last one's solution, at any degree.
#pragma once

#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// What one mesh hands to the next.
template <int D>
struct Carried {
  /// Refinement, coarsening and migration must carry these: a linear solution, and the points.
  /// Under hp-adaptivity, the first cell fields are the cells' degrees and their costs.
  Fields fields;
  /// A solution of a higher degree stays on its own forest until the next solve.
  std::optional<std::pair<Forest<D>, CellPolynomials<D>>> earlier{};

  static constexpr std::size_t degree_field = 0;
  static constexpr std::size_t cost_field = 1;

  /// With `keeps_solution` false, the next solve starts from zero.
  static Carried from(const LeafMesh<D>& mesh, const Array<double>& u,
                      const std::optional<CellPolynomials<D>>& polynomials, int components,
                      bool keeps_solution, bool has_shapes);

  /// The same where the fields are made already.
  static Carried with(Fields fields, const LeafMesh<D>& mesh,
                      const std::optional<CellPolynomials<D>>& polynomials, bool keeps_solution);
};

/// Takes what is carried, puts the mesh on the problem's shapes, solves, and estimates the error.
/// Cells have the options' degree unless theirs is carried. Of the step it sets what the solve
/// tells. Collective.
template <int D>
Solved<D> solve_on(LeafMesh<D> mesh, Step step, Carried<D>& carried, const BoundProblem& problem,
                   const AdaptOptions& options, SolveHistory& history, Timers& timers);

}  // namespace coppice::detail
