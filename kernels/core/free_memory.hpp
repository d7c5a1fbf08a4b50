// What Linux and the device say of memory, in bytes. What is unknown does not limit.
#pragma once

#include <filesystem>

namespace coppice::detail {

struct ProcessMemory {
  double resident;
  double peak_resident;
  double mapped;
  double peak_mapped;
  double most_mapped;  ///< As `ulimit -v` sets it.
};

ProcessMemory process_memory();

/// The same figure alone. It is also known where there is no /proc.
double peak_resident_memory();

/// What the processes of this job on this machine can still take: the least of what the machine
/// has available, and what their control groups leave. /proc and /sys stand under `root`.
double free_machine_memory(const std::filesystem::path& root = "/");

/// What this rank can still take on the host, where so many ranks share the machine.
double free_rank_memory(int ranks_on_machine);

/// What this rank's arrays can fill on its device: the pool, and what is free. Infinite on a host.
double device_memory();

}  // namespace coppice::detail
