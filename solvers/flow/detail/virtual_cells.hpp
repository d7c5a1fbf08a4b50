// The boundary conditions of a flow, as cells beyond the boundary.
#pragma once

#include <coppice/solvers/flow/detail/given_states.hpp>

namespace coppice::detail {

/// A wall that has a shape mirrors the gas in that shape and not in its facets, as Krivodonova and
/// Berger propose. The kinks between facets would else shed a thick layer of entropy.
template <int D>
class VirtualCells {
 public:
  /// Throws Error as `given_states` does. Collective.
  VirtualCells(const LeafMesh<D>& mesh, const Tiles<D>& tiles, const BoundFlow& flow, double time);

  /// Sets the virtual cells from the owned ones: all, or those of the boundary facets `chosen`.
  void fill(const Array<State<D>>& states, const Array<Index>* chosen = nullptr) const;

  /// The boundary facets of the cells of one step class.
  [[nodiscard]] Array<Index> facets_of(const Array<std::uint8_t>& classes, int own) const;

  Array<State<D>> given;  ///< See given_states.

 private:
  Tiles<D> tiles_;
  double gamma_;
  Array<FlowCondition> conditions_;  // Of each boundary facet.
  Array<Point<D>> mirrors_;          // A unit normal for each node.
};

}  // namespace coppice::detail
