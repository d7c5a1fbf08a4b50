// Checks of the compressed rows that a caller gives. Every call is collective.
#pragma once

#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/graph/pattern.hpp>

namespace coppice::detail {

/// Throws Error unless the offsets ascend from 0 to the number of entries.
void check_offsets(const Communicator& comm, const Array<Index>& offsets, Index entries);

/// The same, and unless each column is an owned row, or one of the ghosts that follow those.
void check_rows(const Array<Index>& offsets, const Array<Index>& columns, const Halo& halo);

/// A hash of the global number of each owned entry and ghost. No two are equal.
Array<std::uint64_t> hashed_numbers(const Halo& halo, Index owned, std::uint64_t seed = 0);

/// Whether each entry has its mirror image, as often. It compares two sums of 64-bit hashes.
bool has_symmetric_pattern(const Pattern& rows, const Halo& halo);

}  // namespace coppice::detail
