#include <coppice/drivers/common/triad.hpp>

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/core/timers.hpp>

#include <algorithm>

namespace coppice::drivers {
namespace {

constexpr const char* triad_label = "coppice::bench::triad";
constexpr double least_triad_bytes = 16e6;  // For each thread, with its repeats.

}  // namespace

double slowest_seconds(const Communicator& comm, const std::function<void()>& run) {
  ExecutionSpace().fence();
  MPI_Barrier(comm.handle());
  const Timers clock;
  run();
  ExecutionSpace().fence();
  return comm.max(clock.total());
}

Triad::Triad(Communicator comm, double bytes)
    : comm_(std::move(comm)),
      a_(filled(triad_label, static_cast<Index>(bytes / 24), 0.0)),
      b_(filled(triad_label, length(a_), 1.0)),
      c_(filled(triad_label, length(a_), 2.0)) {}

double Triad::bandwidth(double bytes) const {
  constexpr bool has_stretches = detail::kernels_share_host_memory;
  const auto count =
      static_cast<Index>(std::clamp(bytes, 4096.0, std::max(most_bytes(), 4096.0)) / 24);
  constexpr Index group =
      has_stretches ? 16 : 1;  // Or the loop itself would limit the first level.
  const Index tasks = has_stretches ? detail::host_threads() : count;
  const Index stretch = has_stretches ? std::max(count / tasks / group, 1) * group : 1;
  const int repeats = has_stretches ? 1 + static_cast<int>(least_triad_bytes / 24 / stretch) : 1;
  const Index used = std::min(tasks, length(a_) / stretch);
  double* const a = a_.data();
  const double* const b = b_.data();
  const double* const c = c_.data();
  const auto steps = KOKKOS_LAMBDA(Index task) {
    for (int done = 0; done < repeats; ++done) {
      for (std::ptrdiff_t i = task * stretch, end = i + stretch; i < end; i += group) {
        for (int k = 0; k < group; k += detail::lane_count) {
          detail::store_lanes(detail::load_lanes(b + i + k) + 3 * detail::load_lanes(c + i + k),
                              a + i + k);
        }
      }
      if (has_stretches) detail::publish_stores();
    }
  };
  double least = HUGE_VAL;
  for (int k = 0; k < 3; ++k) {
    least = std::min(least, slowest_seconds(comm_, [&] { for_each(triad_label, used, steps); }));
  }
  return comm_.sum(24.0 * used * stretch * repeats) / least;
}

}  // namespace coppice::drivers
