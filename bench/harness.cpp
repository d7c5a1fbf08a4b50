#include "harness.hpp"

#include <coppice/drivers/bench/timing.hpp>
#include <coppice/kernels/core/runtime.hpp>

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <tuple>

namespace coppice::bench {
namespace {

struct Entry {
  std::string name;
  std::tuple<MakeKernel<2>, MakeKernel<3>> makers;
};

std::vector<Entry>& entries() {
  static std::vector<Entry> list;
  return list;
}

// What the benchmarks share. It must be gone before Kokkos stops.
struct Shared {
  Communicator comm;
  Triad triad;
  std::string workload_name;
  std::shared_ptr<void> workload;  // One at a time, as the large ones fill gigabytes.

  template <int D>
  const Workload<D>& workload_for(GlobalIndex cells) {
    if (const std::string name = fmt::format("{} {}", D, cells); name != workload_name) {
      workload = nullptr;
      workload = std::make_shared<Workload<D>>(comm, cells);
      workload_name = name;
    }
    return *static_cast<const Workload<D>*>(workload.get());
  }

  void measure(benchmark::State& state, const Kernel& kernel) const {
    if (kernel.check && comm.any(!kernel.check())) throw Error("a kernel has given a wrong result");
    double seconds = 0;
    while (state.KeepRunning()) {
      const double once = time_once(comm, kernel);
      state.SetIterationTime(once);
      seconds += once;
    }
    // The triad runs right after each kernel, since a shared machine's bandwidth drifts.
    const double roof = triad.bandwidth(triad.most_bytes());
    const double rate = static_cast<double>(state.iterations()) / seconds;
    const double bandwidth = comm.sum(kernel.bytes) * rate;
    state.counters["items_per_second"] = comm.sum(kernel.items) * rate;
    state.counters["bytes_per_item"] =
        comm.sum(kernel.bytes) / std::max(1.0, comm.sum(kernel.items));
    if (const double flops = comm.sum(kernel.flops); flops > 0) {
      state.counters["flops_per_item"] = flops / comm.sum(kernel.items);
      state.counters["flops_per_second"] = flops * rate;
    }
    state.counters["triad_share"] = bandwidth / roof;
  }
};

template <int D>
void register_all(Shared& shared, GlobalIndex cells, bool once) {
  for (const Entry& entry : entries()) {
    const MakeKernel<D> make = std::get<D - 2>(entry.makers);
    if (!make) continue;
    const auto body = [&shared, make, cells](benchmark::State& state) {
      std::optional<Kernel> kernel;
      try {
        kernel = make(shared.workload_for<D>(cells));
      } catch (const Error& error) {
        if (error.kind() != Error::Kind::limit) throw;
        return state.SkipWithError(error.what());
      }
      shared.measure(state, *kernel);
    };
    const std::string name = fmt::format("{}/{}d/{}", entry.name, D, cells);
    auto* registered = benchmark::RegisterBenchmark(name.c_str(), body);
    registered->UseManualTime()->Unit(benchmark::kMillisecond);
    if (once) registered->Iterations(1);
  }
}

class Silent : public benchmark::BenchmarkReporter {
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& /*runs*/) override {}
};

int run(int argc, char** argv) {
  const Communicator comm;
  if (comm.rank() != 0) {  // Only rank 0 writes the file of --benchmark_out.
    const auto names_file = [](const char* word) {
      return std::string_view(word).rfind("--benchmark_out", 0) == 0;
    };
    argc = static_cast<int>(std::remove_if(argv + 1, argv + argc, names_file) - argv);
  }
  benchmark::Initialize(&argc, argv);
  const bool smoke = argc == 2 && std::string_view(argv[1]) == "--smoke";
  if (!smoke && benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;

  Shared shared{comm, Triad(comm, smoke ? 24e3 : 4e8 / comm.size()), {}, {}};
  for (const GlobalIndex cells : smoke ? std::vector{8'000} : std::vector{16'000, 4'000'000}) {
    register_all<2>(shared, cells, smoke);
    register_all<3>(shared, cells, smoke);
  }
  Silent silent;
  const std::size_t count = shared.comm.rank() == 0 ? benchmark::RunSpecifiedBenchmarks()
                                                    : benchmark::RunSpecifiedBenchmarks(&silent);
  return count > 0 ? 0 : 2;
}

}  // namespace

bool add(const std::string& name, const MakeKernel<2>& in_plane, const MakeKernel<3>& in_space) {
  entries().push_back({name, {in_plane, in_space}});
  return true;
}

bool add_matrix_kernel(const std::string& name, const char* in_suite, Kernels kernels) {
  const auto make = [=](const auto& w) {
    return entry_named(matrix_kernels(), in_suite).make(w.matrix(), kernels);
  };
  return !is_available(kernels) || add(name, make, make);
}

bool add_mesh_kernel(const std::string& name, const char* in_suite) {
  return add(name, entry_named(mesh_kernels<2>(), in_suite).make,
             entry_named(mesh_kernels<3>(), in_suite).make);
}

}  // namespace coppice::bench

int main(int argc, char** argv) try {
  coppice::Runtime::keep_freed_memory();
  const coppice::Runtime runtime;
  return coppice::bench::run(argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
