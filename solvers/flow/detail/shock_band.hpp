// Where the flux must damp a shock's own instability.
#pragma once

#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/solvers/flow/detail/gas.hpp>
#include <coppice/solvers/flow/detail/tiles.hpp>

namespace coppice::detail {

/// HLLC lets a strong shock grow a carbuncle, since it does not damp what runs along the front. A
/// facet cannot tell that from a contact by its own states. So the cells in a band around such
/// shocks get a share of the two-wave flux, and contacts elsewhere stay sharp.
template <int D>
class ShockBand {
 public:
  /// Finds the band anew, from the states as `tiles` lays them out. If it `is_frozen`, no share
  /// falls, so that a steady flow can settle. Collective.
  void renew(const LeafMesh<D>& mesh, const Tiles<D>& tiles, const Array<State<D>>& states,
             double gamma, bool is_frozen);

  /// Counts a step, and returns whether a shock may soon leave the band.
  [[nodiscard]] bool grow_older() { return ++age_ >= 8; }

  /// For each cell, with ghosts and virtual cells. Empty if no rank has a strong shock.
  [[nodiscard]] const Array<double>& shares() const { return shares_; }

  void save(Checkpoint<D>& checkpoint) const;

  /// Keeps its own if the checkpoint has no band. Collective.
  void restore(const Checkpoint<D>& checkpoint, const LeafMesh<D>& mesh, const Tiles<D>& tiles);

 private:
  void take(const LeafMesh<D>& mesh, const Tiles<D>& tiles, const Array<double>& owned);

  Array<double> shares_;
  int age_ = 0;
};

}  // namespace coppice::detail
