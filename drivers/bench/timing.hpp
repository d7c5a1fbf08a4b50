// Timing a kernel on all ranks together, under Google Benchmark. Every call is collective.
#pragma once

#include <coppice/drivers/bench/kernel.hpp>
#include <coppice/drivers/common/triad.hpp>

namespace coppice::bench {

using drivers::Triad;

/// The slowest rank's time. All ranks see the same, and so agree on how often to repeat.
double time_once(const Communicator& comm, const Kernel& kernel);

/// Seconds for one run.
struct Samples {
  double median;
  double least;
  double most;
  int count;  ///< Each is a mean over the runs of some milliseconds.
};

/// A first run warms the caches, and counts only if it is long. Long kernels get fewer samples.
Samples sample(const Communicator& comm, const Kernel& kernel);

}  // namespace coppice::bench
