// The form of every operator and preconditioner.
#pragma once

#include <coppice/kernels/core/array.hpp>

#include <functional>

namespace coppice {

/// Reads its first vector, and sets its second. The two do not overlap.
using VectorMap = std::function<void(const Array<double>&, const Array<double>&)>;

}  // namespace coppice
