// Choosing thresholds from a histogram of the indicator, and adapting the mesh to them.
#pragma once

#include <coppice/partition/rebalance.hpp>
#include <coppice/solvers/detail/restart/ledger.hpp>
#include <coppice/solvers/flow_problem.hpp>

namespace coppice::detail {

/// Thresholds and indicators are held here as levels: their logarithms, in units of what one
/// bisection does to them. Every call that has a mesh is collective.
template <int D>
class Enrichment {
 public:
  /// `lowest` is the least threshold for refinement. See FlowIndicator for `decay`.
  Enrichment(const FlowOptions& options, double lowest, double decay);

  struct Outcome {
    Forest<D> forest;
    Balancing balancing;
    bool has_coarsened;
    bool has_refined;
  };

  /// Coarsens, balances and refines, to at most `max_cells` unless the mesh has more already. The
  /// fields are replaced by their values on the new forest.
  Outcome adapt(const LeafMesh<D>& mesh, const Array<double>& indicator, bool may_coarsen,
                Fields& fields, Timers& timers);

  /// The indicator above which the last call refined.
  [[nodiscard]] double threshold() const { return std::exp2(level_ * decay_); }

  /// The owned cells that `max_level` lets be refined.
  [[nodiscard]] Array<Index> refinable(const Forest<D>& forest) const;

  /// Saves or restores what it has learnt.
  void enter(Ledger& ledger);

 private:
  struct Forecast {
    double added;
    double removed;
  };

  Forecast choose_level(const Forest<D>& forest, const Array<double>& wishes, bool may_coarsen);
  void refine_within_limit(Outcome& outcome, double added, Fields& fields, Timers& timers);

  FlowOptions options_;
  int max_level_;
  double decay_;
  double lowest_;
  double level_;
  double reluctance_;  // How far below the level a merged cell must be.
  // What the last marks did, over what they foretold. Closure adds cells, and siblings veto merges.
  Forecast yield_{1.5, 0.5};
  Balancer<D> balancer_;
};

}  // namespace coppice::detail
