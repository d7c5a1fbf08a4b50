// One step of hp-adaptivity: which cells to split or merge, and the degrees of the cells that come.
// docs/hp.md describes it.
#pragma once

#include <coppice/solvers/elliptic/detail/grading.hpp>
#include <coppice/solvers/elliptic/detail/hp/error_model.hpp>

namespace coppice::detail {

/// Every cell gets the least work that is predicted to bring its error under a common bound. Every
/// call is collective.
template <int D>
class HpPlan {
 public:
  /// Each cell that is `chosen` is split or gets a higher degree.
  static HpPlan to_refine(const Solved<D>& now, const ProblemData& problem, const Marks& chosen,
                          const AdaptOptions& options);

  /// For a mesh that was made for another problem. It only merges cells and lowers degrees.
  static HpPlan to_coarsen(const Solved<D>& now, const AdaptOptions& options);

  [[nodiscard]] const Marks& marks() const { return marks_; }
  [[nodiscard]] Grading<D> grading() const { return {mesh_, marks_, depths_, gains_}; }

  /// Of the cells that each cell's mark makes of it.
  [[nodiscard]] const Array<double>& planned_degrees() const { return degrees_; }

  [[nodiscard]] bool saves_work() const { return saves_work_; }
  [[nodiscard]] double predicted_estimate() const { return estimate_; }

  /// For the owned cells of a forest that has come from the plan's.
  [[nodiscard]] Array<double> degrees_on(const Forest<D>& later) const;

 private:
  explicit HpPlan(LeafMesh<D> mesh) : mesh_(std::move(mesh)) {}

  void choose(const HpChooser<D>& chooser, const Marks& chosen);

  LeafMesh<D> mesh_;
  Array<double> gains_;  // See singular_gains.
  Array<ErrorModel> models_;
  double bound_ = 0;
  Marks marks_;
  Array<double> degrees_;
  Array<double> depths_;  // See Grading.
  double estimate_ = 0;
  bool saves_work_ = false;
};

}  // namespace coppice::detail
