// Groups of neighbouring vertices, for algebraic multigrid.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/graph/pattern.hpp>

namespace coppice::detail {

/// For each owned vertex, the global number of its aggregate's root; `none` if it has no edge.
///
/// It follows Kelley and Rajamanickam. The roots are an independent set at distance 2, and take
/// their neighbours. A second such set is found among the vertices that are left. They ask that its
/// roots have two free neighbours; here two thirds must be free, which gives smaller coarse
/// matrices. The rest join the aggregate across their heaviest edge. There is a weight for each
/// edge, and a distinct key for each owned vertex. The result depends on neither threads nor ranks.
/// Collective.
Array<GlobalIndex> aggregate_roots(const Pattern& graph, const Array<double>& weights,
                                   const Halo& halo, const Array<std::uint64_t>& keys);

}  // namespace coppice::detail
