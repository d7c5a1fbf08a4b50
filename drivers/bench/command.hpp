// `coppice bench`.
#pragma once

#include <coppice/drivers/common/options.hpp>
#include <coppice/kernels/comm/communicator.hpp>

#include <functional>

namespace coppice::drivers {

/// Adds the command and its flags, which set the options.
CLI::App* add_bench(CLI::App& app, Options& options);

/// On the ranks and threads that are running. Collective. Throws Error on every rank when it fails.
void run_bench(const Communicator& comm, const Options& options);

/// For a process that has started neither MPI nor Kokkos, whose threads are fixed once it runs. It
/// forks a child for each count of threads, which calls `run_process` to come to run_bench. Returns
/// the exit status of a child that fails, and else 0. Throws Error.
int sweep_bench(const Options& options, const std::function<int(const Options&)>& run_process);

}  // namespace coppice::drivers
