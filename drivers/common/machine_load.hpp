// How much other work shares this machine.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::drivers {

/// Starts the watch anew. Collective.
void watch_load(const Communicator& comm);

/// The mean number of cores that other processes, or other virtual machines, have taken since then.
/// It is the greatest of any rank's machine, and 0 where the system does not tell. Collective.
double other_load(const Communicator& comm);

/// Whether so much other load casts doubt on times that were taken on so many cores.
bool spoils_times(double load, double cores);

}  // namespace coppice::drivers
