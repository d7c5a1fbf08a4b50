// What users read off each mesh's solution; docs/results.md defines it. Every call is collective.
#pragma once

#include <coppice/mesh/geometry/probe_cells.hpp>
#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// Sets the step's probes, and what else it lacks. That takes `solved.response`, or else assembles
/// anew. With `is_first`, throws Error for a probe outside the domain.
template <int D>
void add_results(Solved<D>& solved, const BoundProblem& problem, const AdaptOptions& options,
                 bool is_first);

/// The estimate at which Step::relative_estimate would be `relative_tol`.
double estimate_for(double relative_tol, const Step& step, const AdaptOptions& options);

template <int D>
struct ResultRequest {
  const BoundProblem& problem;
  ProbeCells<D> probes;
  std::optional<Array<double>> reactions;  ///< Unset if only the probes are wanted.
};

/// The part of add_results for a degree above 1.
template <int D>
void add_polynomial_results(const ResultRequest<D>& request, Solved<D>& solved);

}  // namespace coppice::detail
