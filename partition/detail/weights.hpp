#pragma once

#include <coppice/kernels/array.hpp>
#include <coppice/kernels/communicator.hpp>

namespace coppice::detail {

/// The sums of the weights before each owned cell, and of all, in a fixed point that every rank
/// shares. The weight of a subtree that this rank owns is the difference of two of them.
/// Collective.
Array<GlobalIndex> local_prefix_sums(const Communicator& comm, const Array<double>& weights,
                                     GlobalIndex global_cells);

}  // namespace coppice::detail
