// Running an iteration or a time step to count and time it. Every call is collective.
#pragma once

#include <coppice/drivers/predict/machine.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>
#include <coppice/solvers/flow/flow_problem.hpp>
#include <coppice/solvers/linear/linear_system.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

namespace coppice::detail::model {

/// A problem's system on one mesh, which must outlive it, as the problem must.
template <int D>
class IterationMeter {
 public:
  IterationMeter(const LeafMesh<D>& mesh, const BoundProblem& problem);

  [[nodiscard]] const LinearSystem& system() const { return system_; }
  /// The difference of a longer and a shorter solve. Subdomains are solved by multigrid, and ILU
  /// has no fill. Throws Error if the solver does not suit the problem, or needs too few
  /// iterations.
  [[nodiscard]] Measured measure(Solver solver) const;

 private:
  const LeafMesh<D>& mesh_;
  const BoundProblem& problem_;
  Array<double> start_;
  LinearSystem system_;
};

/// From the initial state, on the forest as it is.
template <int D>
Measured measure_time_step(const Forest<D>& forest, const FlowProblem& problem,
                           FlowOptions options);

}  // namespace coppice::detail::model
