// The parts of the JSON report that all commands share.
#pragma once

#include <coppice/drivers/common/json.hpp>
#include <coppice/drivers/common/report.hpp>

namespace coppice::drivers {

/// With `schema`, `run` and `machine`. Collective.
Json start_report(const Communicator& comm);

/// Also with the summary's part of `final`, and an empty list of steps.
Json start_report(const Communicator& comm, GlobalIndex cells, double imbalance,
                  const Summary& summary);

/// Adds the warnings, the times, the traffic, the memory and any profile, and writes the file.
/// Collective.
void finish_report(const Communicator& comm, const std::string& path, Json json,
                   const Traffic& traffic, const Timers& timers);

}  // namespace coppice::drivers
