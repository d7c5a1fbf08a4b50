// `coppice mesh`.
#pragma once

#include <coppice/drivers/common/options.hpp>
#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::drivers {

/// Adds the command and its flags, which set the options.
CLI::App* add_mesh(CLI::App& app, Options& options);

/// Collective. Throws Error on every rank when it fails.
void run_mesh(const Communicator& comm, const Options& options);

}  // namespace coppice::drivers
