// A flow's state on a mesh that follows it.
#pragma once

#include <coppice/solvers/flow/detail/enrichment.hpp>
#include <coppice/solvers/flow/detail/indicator.hpp>
#include <coppice/solvers/flow/flow.hpp>

namespace coppice::detail {

/// Every call but the accessors is collective.
template <int D>
class AdaptiveFlow {
 public:
  /// Refines until the mesh suits the initial state. Keeps the references.
  AdaptiveFlow(const Forest<D>& forest, const BoundFlow& flow, const FlowOptions& options,
               Timers& timers);

  /// Goes on from a checkpoint at that time.
  AdaptiveFlow(const Checkpoint<D>& checkpoint, double time, const BoundFlow& flow,
               const FlowOptions& options, Timers& timers);

  /// Of all but the `work`.
  [[nodiscard]] Checkpoint<D> checkpoint();

  /// Adapts to the indicator of the scheme's latest state, and takes its accepted state along.
  /// Returns whether it has refined.
  bool adapt(double time);

  /// This rank's greatest indicator of a cell that could be refined, over the threshold for that.
  [[nodiscard]] double worst_excess() const;

  [[nodiscard]] Scheme<D>& scheme() { return on_mesh_->scheme; }
  [[nodiscard]] GlobalIndex cells() const { return on_mesh_->scheme.mesh().forest.global_cells(); }
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }

  FlowWork work;
  /// What stopped the adaptation to the initial state, if anything did.
  std::optional<Error> first_limit;

 private:
  struct OnMesh {
    Scheme<D> scheme;
    FlowIndicator<D> indicator;
    Array<Index> refinable;
  };

  bool refine_at_start(bool for_all_quantities);
  typename FlowEnrichment<D>::Outcome enrich(bool is_start, Fields& fields);
  void enter(CheckpointRecords stored);
  void take(Scheme<D> scheme);
  void set_up(const Forest<D>& forest, Fields fields, double time, bool is_input);
  void move_to(Forest<D> forest, Fields fields, double time, bool is_input = false);

  const BoundFlow& flow_;
  const FlowOptions& options_;
  Timers& timers_;
  int nodes_;
  std::unique_ptr<FlowEnrichment<D>> enrichment_;
  Balancer<D> step_balancer_;
  std::unique_ptr<OnMesh> on_mesh_;
  std::vector<std::string> notices_;
};

}  // namespace coppice::detail
