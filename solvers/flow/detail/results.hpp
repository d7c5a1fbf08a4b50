// What users see of a flow's state. Every function here is collective.
#pragma once

#include <coppice/mesh/geometry/probe_cells.hpp>
#include <coppice/solvers/flow/detail/scheme.hpp>
#include <coppice/solvers/flow/detail/steady_history.hpp>
#include <coppice/solvers/flow/flow.hpp>

namespace coppice::detail {

/// Adds to a step what the scheme's mesh and its accepted state tell.
template <int D>
void describe_state(const Scheme<D>& scheme, const BoundFlow& flow, FlowStep& step);

/// In the accepted state.
template <int D>
WallLoad wall_load(const Scheme<D>& scheme, const BoundFlow& flow);

/// In the accepted state.
template <int D>
NamedResults probe_results(const Scheme<D>& scheme, double gamma, const ProbeCells<D>& probes);

/// Sets the step's errors, if the exact density is known.
template <int D>
void find_errors(const Scheme<D>& scheme, const BoundFlow& flow, FlowStep& step);

/// The mesh and the fields of the accepted state.
template <int D>
FlowSolution<D> fields_of(const Scheme<D>& scheme, double gamma);

/// The root mean square over the cells of what the trial changes of their means' density and
/// energy, relatively.
template <int D>
double relative_change(const Scheme<D>& scheme);

/// Where an owned cell of the lowest rank that names one lies. Others give `none`.
template <int D>
std::string place_of(const LeafMesh<D>& mesh, Index cell);

}  // namespace coppice::detail
