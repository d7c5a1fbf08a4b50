// The mesh of the adaptive loop, and the ways in which it changes from one solve to the next.
#pragma once

#include <coppice/solvers/elliptic/detail/grading.hpp>
#include <coppice/solvers/elliptic/detail/hp/plan.hpp>
#include <coppice/solvers/elliptic/detail/nested_iteration.hpp>

namespace coppice::detail {

/// Each change carries the last solution along, and keeps the ranks balanced. Every call is
/// collective.
template <int D>
class MeshAdapter {
 public:
  /// Keeps the references. With `is_hp`, the options' degree is that of the first mesh.
  MeshAdapter(Forest<D> forest, bool is_hp, const AdaptOptions& options, SolveProgress& progress,
              Timers& timers)
      : forest_(std::move(forest)),
        is_hp_(is_hp),
        options_(options),
        progress_(progress),
        timers_(timers) {}

  [[nodiscard]] const Forest<D>& forest() const { return forest_; }
  [[nodiscard]] bool is_hp() const { return is_hp_; }

  /// The message of the limit that kept it from refining, if one did.
  [[nodiscard]] const std::string& limit() const { return limit_; }

  /// Must come before the calls below.
  void prepare_for(const BoundProblem& problem);

  /// On the present mesh.
  [[nodiscard]] Solved<D> solve(const BoundProblem& problem, std::optional<double> time);

  /// Makes the next solve start from this solution.
  void carry(const LeafMesh<D>& mesh, const Array<double>& u,
             const std::optional<CellPolynomials<D>>& polynomials, const CellDegrees& degrees);

  /// Refines by the estimates. Returns false if a limit kept it from that.
  [[nodiscard]] bool refine(const Solved<D>& now, const BoundProblem& problem);

  /// Refines, with no solve between, until quadrature sees all the data or the mesh is large.
  /// Returns false if a limit kept it from refining.
  [[nodiscard]] bool uncover(Marks marks, const Solved<D>& now, const BoundProblem& problem);

  /// Takes the place of the next refinements, if Bank and Holst's method is asked for and its time
  /// has come. Returns how many those are.
  [[nodiscard]] int mesh_apart(const Solved<D>& now, const BoundProblem& problem);

  /// Returns whether any cell went, or got a lower degree.
  [[nodiscard]] bool coarsen(const Solved<D>& now);

 private:
  void carry(const Solved<D>& now) { carry(now.mesh, now.u, now.polynomials, now.degrees); }
  void carry_degrees(const Array<double>& degrees);
  void count_balancing(const Balancing& done);
  void change_degrees(const HpPlan<D>& plan);
  [[nodiscard]] Marks mark(const Solved<D>& now, const BoundProblem& problem) const;
  [[nodiscard]] bool refine_by(const Marks& marks, const LeafMesh<D>* mesh);
  [[nodiscard]] bool refine_graded(const Grading<D>& grading, const LeafMesh<D>& mesh);

  Forest<D> forest_;
  bool is_hp_;
  const AdaptOptions& options_;
  SolveProgress& progress_;
  Timers& timers_;
  Carried<D> carried_;
  int components_ = 1;
  bool has_shapes_ = false;
  std::string limit_;
  std::optional<Balancer<D>> balancer_;  // Made once the equation tells what a cell needs.
  Balancing balancing_;
};

}  // namespace coppice::detail
