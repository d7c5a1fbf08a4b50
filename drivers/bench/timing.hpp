// Timing a kernel on all ranks together, under Google Benchmark. Every call is collective.
#pragma once

#include <coppice/drivers/bench/kernel.hpp>

namespace coppice::bench {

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

/// The yardstick a = b + 3 c, on stretches of arrays that it keeps. It counts 24 bytes for an
/// entry, and so leaves out that a store first reads its cache line.
class Triad {
 public:
  /// `bytes` are of this rank, here and below.
  Triad(Communicator comm, double bytes);

  [[nodiscard]] double most_bytes() const { return 3 * bytes_of(a_); }

  /// Of all ranks together, in bytes a second. On a host each thread repeats its own stretch, so
  /// that the launch does not count.
  [[nodiscard]] double bandwidth(double bytes) const;

 private:
  Communicator comm_;
  Array<double> a_;
  Array<double> b_;
  Array<double> c_;
};

}  // namespace coppice::bench
