// A flow with its names resolved against a mesh.
#pragma once

#include <coppice/mesh/geometry/bound_shapes.hpp>
#include <coppice/solvers/flow/flow_problem.hpp>

namespace coppice::detail {

/// Positions in the list of formulas. The velocity starts at its position.
struct StateFormulas {
  Index density = none;
  Index velocity = none;
  Index pressure = none;
};

struct FlowCondition {
  FlowBoundary::Kind kind;
  StateFormulas state;
};

struct BoundFlow {
  /// Throws Error for a name that the mesh lacks, a state that is not whole, or a boundary that has
  /// no condition.
  BoundFlow(const FlowProblem& problem, const MeshMetadata& mesh);

  double gamma;
  BoundShapes shapes;
  std::vector<Formula> formulas;
  Array<StateFormulas> regions;     ///< By MeshMetadata::regions.
  Array<FlowCondition> conditions;  ///< By MeshMetadata::facet_classes.
  Index exact_density = none;
  bool has_timed_boundary = false;

  Index initial_formulas;  ///< So many come first, and stay at t = 0.
  std::vector<Probe> probes;
  std::map<std::string, std::vector<Index>> groups;  ///< See classes_by_group.

  [[nodiscard]] std::vector<Formula> formulas_at(double time) const;
};

}  // namespace coppice::detail
