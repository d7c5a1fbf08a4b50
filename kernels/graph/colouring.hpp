// Colourings of a distributed graph, after Jones and Plassmann.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/graph/pattern.hpp>

namespace coppice::detail {

/// The colour of a vertex that is waiting for one, and of one that is to have none.
constexpr int uncoloured = -1;
constexpr int colourless = -2;

/// For each column, the least colour that no neighbour of higher priority has; `colourless` for the
/// rows that are `excluded`. It depends on the priorities alone, not on threads or ranks, and with
/// hashed priorities takes a logarithmic number of rounds. Throws Error if neighbours have the same
/// priority. Collective.
Array<int> colour_rows(const Pattern& pattern, const Halo& halo,
                       const Array<std::uint64_t>& priorities, const Array<std::uint8_t>& excluded);

}  // namespace coppice::detail
