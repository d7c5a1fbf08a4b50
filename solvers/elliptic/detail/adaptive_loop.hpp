// The adaptive loop, on a mesh that may serve several problems in turn.
#pragma once

#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/detail/mesh_adapter.hpp>

namespace coppice::detail {

template <int D>
class AdaptiveLoop {
 public:
  /// `problem` is the fingerprint of all that it is to solve. Throws Error for an option that is
  /// out of range, and for a checkpoint of another problem.
  AdaptiveLoop(Forest<D> forest, const AdaptOptions& options, Timers& timers,
               std::function<void(const Step&)> on_step, Checkpointing<D> checkpointing,
               std::string problem);
  AdaptiveLoop(const AdaptiveLoop&) = delete;
  AdaptiveLoop& operator=(const AdaptiveLoop&) = delete;

  /// Solves and refines until an option says stop. The steps are given `time`. Collective.
  Solution<D> solve(const Problem& problem, std::optional<double> time = {});

  /// Makes the next `solve` start from the last one's solution, and coarsen after its first step.
  void go_on_from(const Solution<D>& last, bool has_same_matrix);

  /// Those of all times.
  [[nodiscard]] const std::vector<Step>& steps() const { return progress_.steps; }

 private:
  void bound_growth();
  void measure(Solved<D>& now, const BoundProblem& problem, bool is_first);
  [[nodiscard]] Solved<D> resume(const BoundProblem& problem);
  void save(const Solved<D>& now, const BoundProblem& problem);
  [[nodiscard]] bool is_interrupted() const;
  [[nodiscard]] std::optional<Stop> adapt(const Solved<D>& now, const BoundProblem& problem,
                                          CompatibilityCondition& sheet);
  [[nodiscard]] Solution<D> solution_of(const Solved<D>& now, Stop stop,
                                        std::vector<Warning> warnings);
  [[nodiscard]] std::optional<Stop> judge(const Solved<D>& now, const BoundProblem& problem) const;
  [[nodiscard]] std::vector<Warning> doubts(const Solved<D>& now,
                                            const BoundProblem& problem) const;

  // Its `tol` also stands for `relative_tol`, on the latest mesh. Under hp-adaptivity, `degree` is
  // that of the first mesh.
  AdaptOptions options_;
  std::optional<double> given_tol_;
  Timers& timers_;
  std::function<void(const Step&)> on_step_;
  Checkpointing<D> checkpointing_;
  std::string fingerprint_;
  SolveProgress progress_;
  MeshAdapter<D> adapter_;
  DeviceUse used_ = device_use();
};

}  // namespace coppice::detail
