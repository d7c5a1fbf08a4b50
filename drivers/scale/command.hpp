// `coppice scale`.
#pragma once

#include <coppice/drivers/command_line.hpp>

namespace coppice::drivers {

/// Starts neither MPI nor Kokkos: a login node may lack both, and a rank cannot start a launcher.
void run_scale(const Options& options);

}  // namespace coppice::drivers
