#include <coppice/drivers/bench/machine_limits.hpp>

#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/dense/batch.hpp>

#include <unistd.h>

namespace coppice::bench {
namespace {

using drivers::Json;

constexpr const char* limits_label = "coppice::bench::machine_limits";

// Of the levels 1 to 3 of a host's data caches; 0 where the system does not tell.
std::array<double, 3> cache_capacities() {
#ifdef _SC_LEVEL1_DCACHE_SIZE
  const auto capacity = [](int name) { return static_cast<double>(std::max(sysconf(name), 0L)); };
  if (detail::kernels_share_host_memory) {
    return {capacity(_SC_LEVEL1_DCACHE_SIZE), capacity(_SC_LEVEL2_CACHE_SIZE),
            capacity(_SC_LEVEL3_CACHE_SIZE)};
  }
#endif
  return {};
}

// Each thread has the first two levels to itself, and fills half. The third is shared, maybe with
// other virtual machines, so the triad there is only a few times as large as the second.
Json cache_bandwidths(const Communicator& comm, const Triad& triad) {
  std::array<double, 3> capacities = cache_capacities();
  for (double& capacity : capacities) capacity = comm.min(capacity);
  const double threads = detail::host_threads();
  const std::array<double, 3> sizes = {
      threads * capacities[0] / 2, threads * capacities[1] / 2,
      std::min(threads * capacities[1] * 4, capacities[2] / 2 / comm.ranks_on_machine())};
  Json levels = Json::array();
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (!(comm.min(sizes[k]) > 0)) continue;
    levels.push_back({{"name", "L" + std::to_string(k + 1)},
                      {"capacity", capacities[k]},
                      {"bandwidth", triad.bandwidth(sizes[k])}});
  }
  return levels;
}

// Enough chains of fused multiply-adds to fill the pipelines.
double peak_flops(const Communicator& comm) {
  constexpr int chains = 12;
  constexpr int steps = detail::kernels_share_host_memory ? 400'000 : 2'000;
  const Index tasks = detail::kernels_share_host_memory ? detail::host_threads() : 1 << 20;
  const auto results = filled(limits_label, tasks, 0.5);
  const auto iterate = KOKKOS_LAMBDA(Index task) {
    const detail::Lanes half =
        detail::lanes_of([&](int) { return detail::min(results(task), 0.5); });
    detail::Lanes sums[chains];
    for (int k = 0; k < chains; ++k) sums[k] = detail::lanes_of([&](int l) { return 1.0 * k + l; });
    for (int step = 0; step < steps; ++step) {
      for (auto& sum : sums) sum = detail::multiply_add(sum, half, half);
    }
    for (int k = 1; k < chains; ++k) sums[0] += sums[k];
    for (int l = 0; l < detail::lane_count; ++l) results(task) += detail::lane(sums[0], l);
  };
  const Samples seconds = sample(comm, {0, 0, [&] { for_each(limits_label, tasks, iterate); }});
  return comm.sum(2.0 * chains * detail::lane_count * steps * tasks) / seconds.least;
}

// The time of one among many calls in a row.
double latency_of(const Communicator& comm, const std::function<void()>& call) {
  constexpr int calls = 100;
  return sample(comm, {0, 0,
                       [&] {
                         for (int k = 0; k < calls; ++k) call();
                       }})
             .median /
         calls;
}

// A kernel that wakes all threads and does next to nothing, and the further wait for its result.
Json launch_latencies(const Communicator& comm) {
  const auto values = filled(limits_label, detail::host_threads(), 0.0);
  const auto touch = KOKKOS_LAMBDA(Index i) {
    if (values(i) > 0) values(i) = 0;
  };
  const auto launch = [&] {
    Kokkos::parallel_for(limits_label, detail::Range(0, length(values)), touch);
  };
  const double alone = latency_of(comm, launch);
  const double with_wait = latency_of(comm, [&] {
    launch();
    static_cast<void>(read(values, 0));
  });
  return {{"launch", alone}, {"fence", std::max(with_wait - alone, 0.0)}};
}

// Each rank exchanges with the one half the ranks away, which is on another machine if any is.
Json message_costs(const Communicator& comm) {
  constexpr Index long_message = 1 << 18;
  constexpr Index burst = 32;
  const int half = comm.size() / 2;
  const int partner = comm.rank() < 2 * half ? (comm.rank() + half) % (2 * half) : comm.rank();
  const auto outgoing = filled(limits_label, long_message, 0.0);
  const auto incoming = filled(limits_label, long_message, 0.0);
  const auto seconds_for = [&](Index messages, Index values) {
    std::vector<detail::Segment> segments(messages);
    for (Index k = 0; k < messages; ++k) segments[k] = {partner, k * values, (k + 1) * values};
    detail::Transfer transfer;
    const auto exchange = [&] {
      transfer.start(comm, segments, outgoing.data(), segments, incoming.data(), sizeof(double));
      transfer.finish();
    };
    return values == 1 ? latency_of(comm, exchange) : sample(comm, {0, 0, exchange}).median;
  };
  const double latency = seconds_for(1, 1);
  return {{"message_latency", latency},
          {"message_gap", std::max(seconds_for(burst, 1) - latency, 0.0) / (burst - 1)},
          {"message_bandwidth", bytes_of(outgoing) / seconds_for(1, long_message)}};
}

}  // namespace

double uncached_bytes(const Communicator& comm) {
  const int sharers = comm.ranks_on_machine();
  if (!detail::kernels_share_host_memory)
    return comm.min(std::min(1e9, detail::device_memory() / 8));
  // A processor may have a third level for every few cores.
  const double wanted =
      std::max({3e8, 4 * cache_capacities()[2], 3e7 * detail::host_threads() * sharers});
  return comm.min(std::min({wanted, 4e9, detail::free_machine_memory() / 8}) / sharers);
}

Json measure_limits(const Communicator& comm, const Triad& triad) {
  Json limits = {{"threads", detail::host_threads()},
                 {"bandwidth", triad.bandwidth(triad.most_bytes())},
                 {"caches", cache_bandwidths(comm, triad)},
                 {"flops", peak_flops(comm)}};
  limits.update(launch_latencies(comm));
  limits.update(message_costs(comm));
  limits["triads"] = Json::array();
  for (double bytes = triad.most_bytes(); bytes > 8192; bytes /= 2) {
    limits["triads"].push_back({{"bytes", comm.sum(bytes)}, {"bandwidth", triad.bandwidth(bytes)}});
  }
  return limits;
}

}  // namespace coppice::bench
