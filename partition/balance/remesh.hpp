// Flaherty's enrichment: a new mesh of the same domain, by collapsing, splitting and swapping
// edges.
#pragma once

#include <coppice/kernels/formula/formula.hpp>
#include <coppice/mesh/remesh/sized_edges.hpp>
#include <coppice/partition/balance/rebalance.hpp>

namespace coppice {

struct RemeshOptions {
  /// The length that edges should have. If unset, only the shapes of poor cells are improved.
  std::optional<Formula> size{};
  /// In degrees, below 90. A surface that bends more has a ridge there. With 0 the domain stays
  /// exactly as it is, and with more, curved surfaces can be coarsened too.
  double feature_angle = 40;
  /// By the physical name or number of a boundary: new vertices on it move to where this is 0.
  std::map<std::string, Formula> shapes{};
  /// Its `limit`, `predictive` and `max_memory` count. Cells are divided by `irb`.
  BalanceOptions balance{};
  /// Asked after each round, on every rank. Once it is true on any, that round is the last.
  std::function<bool()> is_interrupted{};
  /// Whether the longer edges of a cell are split with one that is too long for the size.
  bool over_refines = false;
};

/// One round of coarsening, optimising, refining, snapping and optimising. Counts are of all ranks.
struct RemeshRound {
  GlobalIndex cells = 0;  ///< At its end.
  GlobalIndex collapsed = 0;
  GlobalIndex added = 0;  ///< The cells that splitting added.
  GlobalIndex swapped = 0;
  GlobalIndex mended = 0;  ///< Collapses and splits for the sake of shape.
  GlobalIndex moved = 0;
  double worst_quality = 0;
  double imbalance = 1;
  Balancing balancing;
  GlobalIndex off_shape = 0;  ///< The vertices that have not reached their boundary's shape.
};

/// A forest whose coarse mesh is the new mesh, with the same rule, tags and names. That mesh does
/// not depend on the ranks or threads. The fields are replaced by their values on it: those on
/// cells keep their integrals where the domain stays the same. Calls `on_round` on every rank,
/// first for the input. Collective.
///
/// If the forest has a CoarseMesh, so has the result, which every rank then holds whole. Otherwise
/// nothing is gathered.
///
/// Throws Error, and changes nothing, for a size that is not positive or that asks for more cells
/// than fit. Both are checked at sample points before any work, and again as the mesh grows.
template <int D>
[[nodiscard]] Forest<D> remesh(const Forest<D>& forest, const RemeshOptions& options,
                               Fields& fields, Timers& timers,
                               const std::function<void(const RemeshRound&)>& on_round = {});

}  // namespace coppice
