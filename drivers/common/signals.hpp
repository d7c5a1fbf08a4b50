// Ctrl-C, and the signals by which a batch system announces that a job's time is up.
#pragma once

#include <sys/types.h>

#include <vector>

namespace coppice::drivers {

/// From now on these signals are only noted; a second SIGINT ends the process. A limit on the size
/// of files then fails a write, and no longer kills the process.
void catch_signals(const std::vector<int>& numbers);

/// Whether this process has had one of them.
bool was_signalled();

/// Waits for a child process to end, and returns its status as waitpid gives it.
int wait_through_signals(pid_t child);

}  // namespace coppice::drivers
