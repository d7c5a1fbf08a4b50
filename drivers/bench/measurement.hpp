// A run of the suite on the ranks and threads that this process has.
#pragma once

#include <coppice/drivers/common/json.hpp>
#include <coppice/drivers/common/options.hpp>
#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::bench {

/// Throws Error if the filter is no regular expression, or matches no kernel. It needs no ranks.
void check_filter(const drivers::Options& options);

/// The report; docs/bench.md has its fields. Progress goes to standard error. Collective.
drivers::Json measure_suite(const Communicator& comm, const drivers::Options& options);

}  // namespace coppice::bench
