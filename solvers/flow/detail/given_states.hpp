// The states that a flow's formulas give, `nodes` for each item. Both functions throw Error where a
// density or a pressure is not positive, and are collective.
#pragma once

#include <coppice/solvers/flow/detail/bound_flow.hpp>
#include <coppice/solvers/flow/detail/gas.hpp>
#include <coppice/solvers/flow/detail/tiles.hpp>

namespace coppice::detail {

/// The projection of the initial state on the owned cells. A cell is divided where the state jumps
/// or varies much, so that a feature far smaller than it keeps its mass and energy.
template <int D>
Array<State<D>> initial_states(const LeafMesh<D>& mesh, const BoundFlow& flow, int nodes);

/// For the virtual cells, but those at walls. What a condition leaves unset is the initial state's.
template <int D>
Array<State<D>> given_states(const LeafMesh<D>& mesh, const Tiles<D>& tiles, const BoundFlow& flow,
                             double time);

}  // namespace coppice::detail
