// The adaptive loop, on a mesh that may serve several problems in turn.
#pragma once

#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/detail/grading.hpp>
#include <coppice/solvers/elliptic/detail/hp/plan.hpp>
#include <coppice/solvers/elliptic/detail/nested_iteration.hpp>

namespace coppice::detail {

template <int D>
class AdaptiveLoop {
 public:
  /// `problem` is the fingerprint of all that it is to solve. Throws Error for an option that is
  /// out of range, and for a checkpoint of another problem.
  AdaptiveLoop(Forest<D> forest, const AdaptOptions& options, Timers& timers,
               std::function<void(const Step&)> on_step, Checkpointing<D> checkpointing,
               std::string problem);

  /// Solves and refines until an option says stop. The steps are given `time`. Collective.
  Solution<D> solve(const Problem& problem, std::optional<double> time = {});

  /// Makes the next `solve` start from the last one's solution, and coarsen after its first step.
  void go_on_from(const Solution<D>& last, bool has_same_matrix);

  /// Those of all times.
  [[nodiscard]] const std::vector<Step>& steps() const { return progress_.steps; }

 private:
  /// Whether the mesh was made for an earlier problem.
  [[nodiscard]] bool is_following() const { return !progress_.times.empty(); }
  [[nodiscard]] bool is_first_mesh() const {
    return progress_.steps.size() == static_cast<std::size_t>(progress_.first_step);
  }

  void bound_growth();
  void measure(Solved<D>& now, const BoundProblem& problem, bool is_first);
  [[nodiscard]] Solved<D> resume(const BoundProblem& problem);
  [[nodiscard]] Solved<D> solve_mesh(const BoundProblem& problem, std::optional<double> time);
  void save(const Solved<D>& now, const BoundProblem& problem);
  [[nodiscard]] bool is_interrupted() const;
  [[nodiscard]] std::optional<Stop> adapt(const Solved<D>& now, const BoundProblem& problem,
                                          CompatibilityCondition& sheet);
  void carry(const LeafMesh<D>& mesh, const Array<double>& u,
             const std::optional<CellPolynomials<D>>& polynomials, const CellDegrees& degrees);
  void carry(const Solved<D>& now) { carry(now.mesh, now.u, now.polynomials, now.degrees); }
  void carry_degrees(const Array<double>& degrees);
  void count_balancing(const Balancing& done);
  void change_degrees(const HpPlan<D>& plan);
  [[nodiscard]] bool refine_graded(const Grading<D>& grading, const LeafMesh<D>& mesh);
  [[nodiscard]] Solution<D> solution_of(const Solved<D>& now, Stop stop,
                                        std::vector<Warning> warnings);
  [[nodiscard]] std::optional<Stop> judge(const Solved<D>& now, const BoundProblem& problem) const;
  [[nodiscard]] std::vector<Warning> doubts(const Solved<D>& now,
                                            const BoundProblem& problem) const;
  [[nodiscard]] bool uncover(Marks marks, const Solved<D>& now, const BoundProblem& problem);
  [[nodiscard]] Marks mark(const Solved<D>& now, const BoundProblem& problem) const;
  [[nodiscard]] int mesh_apart_once(const Solved<D>& now, const BoundProblem& problem);
  [[nodiscard]] bool coarsen_once(const Solved<D>& now);
  [[nodiscard]] bool refine_by(const Marks& marks, const LeafMesh<D>* mesh);
  [[nodiscard]] bool refine_once(const Solved<D>& now, const BoundProblem& problem);

  Forest<D> forest_;
  // Its `tol` also stands for `relative_tol`, on the latest mesh. Under hp-adaptivity, `degree` is
  // that of the first mesh.
  AdaptOptions options_;
  bool is_hp_;
  std::optional<double> given_tol_;
  Timers& timers_;
  std::function<void(const Step&)> on_step_;
  Checkpointing<D> checkpointing_;
  std::string fingerprint_;
  SolveProgress progress_;
  Carried<D> carried_;
  int components_ = 1;
  bool has_shapes_ = false;
  std::string limit_;
  std::optional<Balancer<D>> balancer_;  // Made once the equation tells what a cell needs.
  Balancing balancing_;
  DeviceUse used_ = device_use();
};

}  // namespace coppice::detail
