// Where a flow stands between two time steps, apart from its mesh and its gas.
#pragma once

#include <coppice/mesh/io/checkpoint_records.hpp>
#include <coppice/solvers/flow/detail/steady_history.hpp>
#include <coppice/solvers/flow/flow.hpp>

namespace coppice::detail {

struct FlowProgress {
  std::vector<FlowStep> steps;
  double time = 0;
  double bearable = 0;           ///< The excess of the indicator above which a step is rejected.
  GlobalIndex last_adapted = 0;  ///< The time steps until then.

  // In a steady run.
  int meshes = 0;  ///< Before this one.
  std::optional<double> residual;
  /// Set once relaxing on this mesh has ended: whether the flow is steady.
  std::optional<bool> is_steady;
  SteadyHistory history;  ///< On this mesh.
};

/// Saves or restores both.
void enter_flow(CheckpointRecords& stored, int dimension, FlowProgress& progress, FlowWork& work);

}  // namespace coppice::detail
