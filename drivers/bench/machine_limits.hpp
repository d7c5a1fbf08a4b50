// What the machine can do at best: the roofs, and the latencies. Both calls are collective.
#pragma once

#include <coppice/drivers/bench/timing.hpp>
#include <coppice/drivers/common/json.hpp>

namespace coppice::bench {

/// The bytes of a rank that no cache holds.
double uncached_bytes(const Communicator& comm);

/// An entry of the report's `limits`; docs/bench.md has its fields.
drivers::Json measure_limits(const Communicator& comm, const Triad& triad);

}  // namespace coppice::bench
