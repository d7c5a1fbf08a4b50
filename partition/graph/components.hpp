// The connected pieces of parts.
#pragma once

#include <coppice/partition/core/depth_first.hpp>
#include <coppice/partition/graph/detail/frontier.hpp>

namespace coppice::detail {

/// The number of sets of cells of one part that hang together through facets. Collective.
template <int D>
GlobalIndex count_components(const Frontier<D>& frontier, const Positions& positions);

struct Components {
  Array<int> of_cells;  ///< The owned ones.
  int count;
};

/// Those sets, numbered in the order of their first cells. Every rank holds a number for each while
/// it runs. Collective.
template <int D>
Components number_components(const Frontier<D>& frontier, const Positions& positions);

}  // namespace coppice::detail
