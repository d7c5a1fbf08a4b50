// Adaptive compressible flow, by Flaherty's discontinuous Galerkin method.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/partition/balance/rebalance.hpp>
#include <coppice/solvers/flow/flow_problem.hpp>

#include <functional>

namespace coppice {

/// What a run has done since it began. Counts of the mesh are over all ranks.
struct FlowWork {
  GlobalIndex time_steps = 0;  ///< Those that were accepted.
  GlobalIndex rejected = 0;    ///< Those that were repeated on a finer mesh.
  GlobalIndex shortened = 0;   ///< Those that were repeated, as a state was not physical.
  GlobalIndex adaptations = 0;
  GlobalIndex cell_updates =
      0;  ///< The cells of all three kinds of steps, as often as each stepped.
  GlobalIndex most_cells = 0;
  GlobalIndex migrated = 0;  ///< By the balancer; see Balancing.
  GlobalIndex migrated_bytes = 0;
};

/// One frame of a transient run, or one mesh of a steady one.
struct FlowStep {
  double time = 0;  ///< 0 in a steady run.
  GlobalIndex cells = 0;
  FlowWork work;
  std::optional<double> residual;  ///< In a steady run; see FlowOptions.
  double imbalance = 1;            ///< Under local steps, cells count as often as they step.
  double gsi = 0;                  ///< See PartitionQuality.

  double mass = 0;
  std::vector<double> momentum;
  double energy = 0;
  double least_density = 0;  ///< Of the cells' means.
  double least_pressure = 0;
  std::optional<double> error_l1;  ///< Of the density.
  std::optional<double> error_l2;
  std::vector<double> force{};  ///< Of the gas on all walls. Empty if a checkpoint did not have it.
  NamedResults probes{};
  NamedResults boundaries{};  ///< Of the physical groups that have walls.
};

template <int D>
struct FlowSolution {
  LeafMesh<D> mesh;  ///< Its points follow the boundaries' shapes; those of its forest do not.
  // Of the owned cells' means.
  Array<double> density;
  Array<double> velocity;  ///< D components for each, side by side.
  Array<double> pressure;
  Array<double> mach;

  std::vector<FlowStep> steps;
  /// Why the run stopped short, if it did. This is then the last good state.
  std::optional<std::string> failure;
  std::vector<std::string> notices;  ///< What was assumed or left undone, for the user.
  bool is_interrupted = false;       ///< Whether that is the failure.
  std::vector<Warning> warnings{};   ///< Besides those of the input mesh.
};

/// Both are called on every rank.
template <int D>
struct FlowWatchers {
  std::function<void(const FlowSolution<D>&)> on_step{};  ///< After each FlowStep.
  /// After each time step, with the time, the cells, the work and the residual alone.
  std::function<void(const FlowStep&)> on_progress{};
};

/// Starts on the forest, after adapting it to the initial state. Throws Error for bad data, or
/// a checkpoint of another problem. A checkpoint is saved after each FlowStep. Collective.
template <int D>
FlowSolution<D> solve_flow(Forest<D> forest, const FlowProblem& problem, const FlowOptions& options,
                           Timers& timers, const FlowWatchers<D>& watchers = {},
                           Checkpointing<D> checkpointing = {});

}  // namespace coppice
