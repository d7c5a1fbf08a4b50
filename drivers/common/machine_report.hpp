// What a report says of the machine that it came from.
#pragma once

#include <coppice/drivers/common/json.hpp>
#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::drivers {

/// The report's field `machine`. It describes rank 0's, but for the load, for which see
/// `other_load`. Collective.
Json describe_machine(const Communicator& comm);

}  // namespace coppice::drivers
