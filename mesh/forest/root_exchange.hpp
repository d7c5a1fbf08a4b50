// Sending roots to the ranks that need them.
#pragma once

#include <coppice/mesh/forest/forest.hpp>

namespace coppice::detail {

/// The roots whose first leaf this rank owns, ascending. So each root is on one rank's list.
template <int D>
Array<Index> leading_roots(const Forest<D>& forest);

/// The corners of some roots, ascending and each once.
template <int D>
Array<Index> corners_of_roots(const Trees<D>& trees, const Array<Index>& roots);

/// The recipients' positions are roots. Returns those that arrive here, each once. Collective.
template <int D>
Roots<D> send_roots(const Forest<D>& forest, const Recipients& recipients);

}  // namespace coppice::detail
