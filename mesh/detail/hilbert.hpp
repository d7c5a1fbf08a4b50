#pragma once

#include <array>
#include <cstdint>

namespace coppice::detail {

/// The position along a Hilbert curve of a point in the unit square or cube.
std::uint64_t hilbert_index(const std::array<double, 3>& point, int dimension);

}  // namespace coppice::detail
