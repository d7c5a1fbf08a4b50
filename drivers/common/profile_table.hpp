// What `--profile` shows. Both calls are collective.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/profile.hpp>

#include <nlohmann/json_fwd.hpp>

namespace coppice::drivers {

/// The kernels of all ranks, the longest first.
nlohmann::ordered_json profile_json(const Communicator& comm, const Profile& profile);

void print_profile(const Communicator& comm, const Profile& profile);

}  // namespace coppice::drivers
