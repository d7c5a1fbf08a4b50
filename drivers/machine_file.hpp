// The description of a network and a device; docs/scaling.md has its keys.
#pragma once

#include <coppice/solvers/detail/model/machine.hpp>

#include <filesystem>

namespace coppice::drivers {

/// In this process alone. Throws Error.
detail::Machine read_machine(const std::filesystem::path& path);

}  // namespace coppice::drivers
