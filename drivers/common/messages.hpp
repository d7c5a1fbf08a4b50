// Notes and warnings. Rank 0 prints each as a line on standard error.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/warning.hpp>

#include <string_view>
#include <vector>

namespace coppice::drivers {

/// What was assumed or left undone.
void notify(const Communicator& comm, std::string_view message);

/// A reason to doubt the result. The report lists it too.
void warn(const Communicator& comm, const Warning& warning);

/// Those of this process.
const std::vector<Warning>& warnings_so_far();

}  // namespace coppice::drivers
