#include <coppice/drivers/bench/timing.hpp>

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/core/timers.hpp>

#include <benchmark/benchmark.h>

#include <algorithm>

namespace coppice::bench {
namespace {

constexpr const char* triad_label = "coppice::bench::triad";
constexpr double seconds_for_sample = 0.004;
constexpr double least_triad_bytes = 16e6;  // For each thread, with its repeats.

class SampleCollector : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration) continue;
      seconds.push_back(run.real_accumulated_time / static_cast<double>(run.iterations));
    }
  }

  std::vector<double> seconds;
};

}  // namespace

double time_once(const Communicator& comm, const Kernel& kernel) {
  if (kernel.prepare) kernel.prepare();
  ExecutionSpace().fence();
  MPI_Barrier(comm.handle());
  const Timers clock;
  kernel.run();
  ExecutionSpace().fence();
  return comm.max(clock.total());
}

Samples sample(const Communicator& comm, const Kernel& kernel) {
  const double first = time_once(comm, kernel);
  const bool is_long = first > 0.05;
  const auto body = [&](benchmark::State& state) {
    while (state.KeepRunning()) state.SetIterationTime(time_once(comm, kernel));
  };
  benchmark::RegisterBenchmark("kernel", body)
      ->UseManualTime()
      ->Iterations(static_cast<int>(std::clamp(seconds_for_sample / first, 1.0, 1000.0)))
      ->Repetitions(is_long ? 2 : 7);
  SampleCollector collector;
  benchmark::RunSpecifiedBenchmarks(&collector, "kernel");
  benchmark::ClearRegisteredBenchmarks();
  std::vector<double>& seconds = collector.seconds;
  if (is_long || seconds.empty()) seconds.push_back(first);
  std::sort(seconds.begin(), seconds.end());
  return {seconds[seconds.size() / 2], seconds.front(), seconds.back(),
          static_cast<int>(seconds.size())};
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
  const Kernel kernel{0, 24.0 * used * stretch * repeats,
                      [&] { for_each(triad_label, used, steps); }};
  double least = HUGE_VAL;
  for (int k = 0; k < 3; ++k) least = std::min(least, time_once(comm_, kernel));
  return comm_.sum(kernel.bytes) / least;
}

}  // namespace coppice::bench
