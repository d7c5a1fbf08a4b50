// The memory bandwidth against which kernels are measured. Every call is collective.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/array.hpp>

#include <functional>

namespace coppice::drivers {

/// The slowest rank's time, from a common start.
double slowest_seconds(const Communicator& comm, const std::function<void()>& run);

/// The yardstick a = b + 3 c, on stretches of arrays that it keeps. It counts 24 bytes for an
/// entry, and so leaves out that a store first reads its cache line.
class Triad {
 public:
  /// `bytes` are of this rank, here and below.
  Triad(Communicator comm, double bytes);

  [[nodiscard]] double most_bytes() const { return 24.0 * length(a_); }

  /// Of all ranks together, in bytes a second. On a host each thread repeats its own stretch, so
  /// that the launch does not count.
  [[nodiscard]] double bandwidth(double bytes) const;

 private:
  Communicator comm_;
  Array<double> a_;
  Array<double> b_;
  Array<double> c_;
};

}  // namespace coppice::drivers
