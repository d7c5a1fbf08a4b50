#include <coppice/solvers/flow/detail/flow_state.hpp>

namespace coppice::detail {
namespace {

constexpr auto work_columns = [](FlowWork& work, const auto& enter) {
  enter("time_steps", work.time_steps);
  enter("rejected", work.rejected);
  enter("shortened", work.shortened);
  enter("adaptations", work.adaptations);
  enter("cell_updates", work.cell_updates);
  enter("most_cells", work.most_cells);
  enter("migrated", work.migrated);
  enter("migrated_bytes", work.migrated_bytes);
};

}  // namespace

void enter_flow(CheckpointRecords& stored, int dimension, FlowProgress& progress, FlowWork& work) {
  work_columns(work, [&](const char* name, auto& value) { stored.entry(name, value); });
  stored.entry("t", progress.time);
  stored.entry("bearable", progress.bearable);
  stored.entry("last_adapted", progress.last_adapted);
  stored.entry("meshes", progress.meshes);
  stored.entry("residual", progress.residual);
  stored.entry("is_steady", progress.is_steady);
  progress.history.enter(stored);
  const bool has_forces = stored.has("steps/force_x");
  stored.table("steps", progress.steps, [&](FlowStep& step, const auto& enter) {
    constexpr std::array momenta = {"momentum_x", "momentum_y", "momentum_z"};
    enter("t", step.time);
    enter("cells", step.cells);
    work_columns(step.work, enter);
    enter("residual", step.residual);
    enter("imbalance", step.imbalance);
    enter("gsi", step.gsi);
    enter("mass", step.mass);
    step.momentum.resize(dimension);
    for (int d = 0; d < dimension; ++d) enter(momenta[d], step.momentum[d]);
    enter("energy", step.energy);
    enter("least_density", step.least_density);
    enter("least_pressure", step.least_pressure);
    enter("error_l1", step.error_l1);
    enter("error_l2", step.error_l2);
    if (!has_forces) return;
    constexpr std::array forces = {"force_x", "force_y", "force_z"};
    std::vector<std::optional<double>> force(step.force.begin(), step.force.end());
    force.resize(dimension);
    step.force.clear();
    for (int d = 0; d < dimension; ++d) {
      enter(forces[d], force[d]);
      if (force[d]) step.force.push_back(force[d].value_or(0));
    }
  });
  stored.results("probes", progress.steps, &FlowStep::probes);
  stored.results("boundaries", progress.steps, &FlowStep::boundaries);
  std::vector<double> results;  // As a series has them.
  for (const FlowStep& step : progress.steps) {
    results.push_back(step.residual ? static_cast<double>(results.size()) : step.time);
  }
  stored.entry("results", results);
  stored.require(progress.time >= 0 && is_finite(progress.time), "t");
  stored.require(!progress.is_steady || !progress.steps.empty(), "steps");
}

}  // namespace coppice::detail
