// Predictive load balancing: cells move before they are refined, so that fewer travel.
#pragma once

#include <coppice/kernels/timers.hpp>
#include <coppice/mesh/refine.hpp>
#include <coppice/partition/defaults.hpp>

namespace coppice {

/// Weighs each cell by the number of cells that its mark will make of it. If the imbalance of those
/// weights exceeds `limit`, partitions them by `reftree` and replaces the forest, the marks and the
/// fields by migrated ones. Green siblings stay together. Returns the number of cells that changed
/// owner. Collective.
template <int D>
GlobalIndex rebalance(Forest<D>& forest, Marks& marks, Fields& fields, double limit,
                      Timers& timers);

}  // namespace coppice
