#include <coppice/kernels/core/free_memory.hpp>

#include <coppice/kernels/core/memory_pool.hpp>

#include <sys/resource.h>

#include <Kokkos_Core.hpp>
#include <algorithm>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>

namespace coppice::detail {
namespace {

namespace fs = std::filesystem;

constexpr double unlimited = std::numeric_limits<double>::infinity();

// The number after the key at the start of a line; with no key, the file's first word.
std::optional<double> number_in(const fs::path& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    double value = 0;
    if (line.rfind(key, 0) == 0 && std::istringstream(line.substr(key.size())) >> value)
      return value;
  }
  return std::nullopt;
}

// Cached files give way to a process, so they count as free.
double free_in_group(const fs::path& group, bool is_unified) {
  const auto limit = number_in(group / (is_unified ? "memory.max" : "memory.limit_in_bytes"));
  if (!limit) return unlimited;
  const auto counted = [&](const std::string& key) {
    return number_in(group / "memory.stat", (is_unified ? "" : "total_") + key + " ").value_or(0);
  };
  return *limit + counted("inactive_file") + counted("active_file") -
         number_in(group / (is_unified ? "memory.current" : "memory.usage_in_bytes")).value_or(0);
}

}  // namespace

// Linux starts the other figure from that of the program which launched this one.
double peak_resident_memory() {
  if (const auto peak = number_in("/proc/self/status", "VmHWM:")) return 1024 * *peak;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * static_cast<double>(usage.ru_maxrss);
}

ProcessMemory process_memory() {
  const auto status = [](const char* key) {
    return 1024 * number_in("/proc/self/status", key).value_or(0);
  };
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
  return {status("VmRSS:"), peak_resident_memory(), status("VmSize:"), status("VmPeak:"),
          limit.rlim_cur == RLIM_INFINITY ? unlimited : static_cast<double>(limit.rlim_cur)};
}

double free_machine_memory(const fs::path& root) {
  double least = 1024 * number_in(root / "proc/meminfo", "MemAvailable:").value_or(unlimited);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool is_unified = line.rfind("0::", 0) == 0;
    if (!is_unified && line.find(":memory:") == std::string::npos) continue;
    fs::path group = root / (is_unified ? "sys/fs/cgroup" : "sys/fs/cgroup/memory");
    least = std::min(least, free_in_group(group, is_unified));
    for (const fs::path& name :
         fs::path(line.substr(line.find(':', line.find(':') + 1) + 1)).relative_path()) {
      least = std::min(least, free_in_group(group /= name, is_unified));
    }
  }
  return least;
}

double free_rank_memory(int ranks_on_machine) {
  const ProcessMemory memory = process_memory();
  return std::min(free_machine_memory() / ranks_on_machine, memory.most_mapped - memory.mapped);
}

double device_memory() {
  [[maybe_unused]] std::size_t free = 0;
  [[maybe_unused]] std::size_t total = 0;
#if defined(KOKKOS_ENABLE_CUDA)
  if (cudaMemGetInfo(&free, &total) == cudaSuccess)
    return static_cast<double>(free + pool_use().reserved);
#elif defined(KOKKOS_ENABLE_HIP)
  if (hipMemGetInfo(&free, &total) == hipSuccess)
    return static_cast<double>(free + pool_use().reserved);
#elif defined(COPPICE_DEVICE_BRANCHES)
  return free_machine_memory();
#endif
  return unlimited;
}

}  // namespace coppice::detail
