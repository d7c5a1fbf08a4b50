// The signals by which a batch system announces that a job's time is up.
#pragma once

#include <sys/types.h>

namespace coppice::drivers {

/// With `has_checkpoint`, SIGTERM and SIGUSR1 are only noted. In any case, a limit on the size of
/// files then fails a write, and no longer kills the process.
void catch_signals(bool has_checkpoint);

/// Whether this process has had one of the two.
bool was_signalled();

/// Waits for a child process to end, and returns its status as waitpid gives it.
int wait_through_signals(pid_t child);

}  // namespace coppice::drivers
