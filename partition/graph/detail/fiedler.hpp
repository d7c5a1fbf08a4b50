// Fiedler vectors of many graphs at once.
#pragma once

#include <coppice/partition/core/task.hpp>

namespace coppice::detail {

/// For the owned cells, approximately the second eigenvector of the Laplacian of each set's dual
/// graph, with entries of at most 2^30. `sets` gives each cell a number below `count`. The sets
/// must be connected, and about `large` of them have most of the cells. The result does not depend
/// on the ranks or the threads. Collective.
template <int D>
Array<double> fiedler_vectors(Task<D>& task, const Array<int>& sets, int count, int large);

}  // namespace coppice::detail
