#include <coppice/drivers/bench/timing.hpp>

#include <benchmark/benchmark.h>

#include <algorithm>

namespace coppice::bench {
namespace {

constexpr double seconds_for_sample = 0.004;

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
  return drivers::slowest_seconds(comm, kernel.run);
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

}  // namespace coppice::bench
