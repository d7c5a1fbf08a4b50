// Running a solve or a step to count and time it. Every call is collective, and gives the least
// time of its `repeats`.
#pragma once

#include <coppice/drivers/predict/machine.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>
#include <coppice/solvers/flow/flow_problem.hpp>
#include <coppice/solvers/linear/linear_system.hpp>

namespace coppice::detail::model {

/// Of the residual: for a solution from zero, and for one from the last mesh's.
constexpr double solution_reduction = 1e-8;
constexpr double step_reduction = 1e-4;

struct MeasuredSolver {
  Measured iteration;  ///< Or a flow's time step, which has none of the rest.
  Measured set_up{};
  Measured start{};  ///< What a solve takes besides its iterations.
  int iterations = 0;
  int step_iterations = 0;
};

/// A problem's system on one mesh, which must outlive it, as the problem must.
template <int D>
class SolverMeter {
 public:
  SolverMeter(const LeafMesh<D>& mesh, const BoundProblem& problem);

  [[nodiscard]] const LinearSystem& system() const { return system_; }
  /// An iteration is the difference of a longer and a shorter solve. Throws Error if the solver
  /// does not suit the problem, or needs too few iterations.
  [[nodiscard]] MeasuredSolver measure(const AdaptOptions& options, int repeats) const;

 private:
  const LeafMesh<D>& mesh_;
  const BoundProblem& problem_;
  Array<double> start_;
  LinearSystem system_;
};

/// The last step of an adaptive run, from marking the mesh before it to its own estimate.
struct MeasuredStep {
  Measured whole;
  double solver_seconds;
  int iterations;
};

/// The run's last mesh, and its last step unless it has only one mesh.
template <int D>
std::pair<Forest<D>, std::optional<MeasuredStep>> measure_run(const Forest<D>& start,
                                                              const Problem& problem,
                                                              const AdaptOptions& options,
                                                              int repeats);

/// From the initial state, on the forest as it is.
template <int D>
Measured measure_time_step(const Forest<D>& forest, const FlowProblem& problem, FlowOptions options,
                           int repeats);

}  // namespace coppice::detail::model
