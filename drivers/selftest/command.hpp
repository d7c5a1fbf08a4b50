// `coppice selftest`.
#pragma once

#include <coppice/drivers/common/options.hpp>
#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::drivers {

/// Adds the command and its flags, which set the options.
CLI::App* add_selftest(CLI::App& app, Options& options);

/// Collective. Throws Error on every rank if any test fails.
void run_selftest(const Communicator& comm, const Options& options);

}  // namespace coppice::drivers
