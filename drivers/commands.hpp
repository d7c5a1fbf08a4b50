// The commands. Each is collective, and throws Error on every rank when it fails.
#pragma once

#include <coppice/drivers/command_line.hpp>
#include <coppice/kernels/communicator.hpp>

namespace coppice::drivers {

void run_solve(const Communicator& comm, const Options& options);
void run_flow(const Communicator& comm, const Options& options);
void run_refine(const Communicator& comm, const Options& options);
/// `refine` with --size or --optimize.
void run_remesh(const Communicator& comm, const Options& options);
void run_partition(const Communicator& comm, const Options& options);
void run_predict(const Communicator& comm, const Options& options);
void run_info(const Communicator& comm, const Options& options);

}  // namespace coppice::drivers
