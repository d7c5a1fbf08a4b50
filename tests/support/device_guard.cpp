#include "support/device_guard.hpp"

#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/memory_pool.hpp>

#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <map>

namespace coppice::test {
namespace {

namespace tools = Kokkos::Tools::Experimental;

// More than the header that Kokkos keeps before a view's data, and reads on the host.
constexpr std::size_t header_room = 512;

struct Pages {
  char* begin = nullptr;
  std::size_t bytes = 0;
  std::string label;
  std::atomic<bool> open{false};
  bool violated = false;

  void protect(int access) const { mprotect(begin, bytes, access); }
};

// The map changes only between kernels, so the signal handler may read it from any thread.
struct State {
  std::map<const void*, Pages> arrays;
  std::set<std::string> violations;
  std::set<std::string> labels;
  std::int64_t launches = 0;
  int depth = 0;  // Of kernels and copies under way.
  bool was_pooled = false;
  struct sigaction usual_handler {};
} state;

// Pages open only when they are touched, which is far quicker than opening all for each kernel.
void on_fault(int /*signal*/, siginfo_t* fault, void* /*context*/) {
  const char* address = static_cast<const char*>(fault->si_addr);
  auto found = state.arrays.upper_bound(address);
  if (found == state.arrays.begin() || address >= (--found)->second.begin + found->second.bytes) {
    sigaction(SIGSEGV, &state.usual_handler, nullptr);  // A true crash, which now comes again.
    return;
  }
  Pages& pages = found->second;
  if (state.depth == 0) pages.violated = true;
  pages.open = true;
  pages.protect(PROT_READ | PROT_WRITE);
}

void close_pages() {
  for (auto& [address, pages] : state.arrays) {
    if (pages.violated) state.violations.insert(pages.label);
    if (pages.open.exchange(false)) pages.protect(PROT_NONE);
  }
}

void leave() {
  if (--state.depth == 0) close_pages();
}

void on_kernel(const char* label, std::uint32_t /*device*/, std::uint64_t* /*id*/) {
  if (state.depth++ > 0) return;  // Kokkos runs a large copy as a kernel.
  state.labels.insert(label);
  ++state.launches;
}

void on_kernel_end(std::uint64_t /*id*/) {
  leave();
}

void on_copy(Kokkos::Tools::SpaceHandle /*to_space*/, const char* /*to_label*/, const void* /*to*/,
             Kokkos::Tools::SpaceHandle /*from_space*/, const char* /*from_label*/,
             const void* /*from*/, std::uint64_t /*bytes*/) {
  ++state.depth;
}

void on_allocation(Kokkos::Tools::SpaceHandle /*space*/, const char* label, const void* start,
                   std::uint64_t bytes) {
  if (state.depth > 0) return;  // Kokkos' own scratch memory.
  state.labels.insert(label);
  const std::size_t page = getpagesize();
  const auto address = reinterpret_cast<std::uintptr_t>(start);
  const std::size_t skipped = (address + header_room + page - 1) / page * page - address;
  if (bytes < skipped + page) return;
  Pages& pages = state.arrays[start];
  pages.begin = static_cast<char*>(const_cast<void*>(start)) + skipped;
  pages.bytes = (bytes - skipped) / page * page;
  pages.label = label;
  pages.protect(PROT_NONE);
}

void on_release(Kokkos::Tools::SpaceHandle /*space*/, const char* /*label*/, const void* start,
                std::uint64_t /*bytes*/) {
  const auto found = state.arrays.find(start);
  if (found == state.arrays.end()) return;
  if (found->second.violated) state.violations.insert(found->second.label);
  found->second.protect(PROT_READ | PROT_WRITE);
  state.arrays.erase(found);
}

void listen(bool on) {
  tools::set_begin_parallel_for_callback(on ? on_kernel : nullptr);
  tools::set_begin_parallel_reduce_callback(on ? on_kernel : nullptr);
  tools::set_begin_parallel_scan_callback(on ? on_kernel : nullptr);
  tools::set_end_parallel_for_callback(on ? on_kernel_end : nullptr);
  tools::set_end_parallel_reduce_callback(on ? on_kernel_end : nullptr);
  tools::set_end_parallel_scan_callback(on ? on_kernel_end : nullptr);
  tools::set_begin_deep_copy_callback(on ? on_copy : nullptr);
  tools::set_end_deep_copy_callback(on ? leave : nullptr);
  tools::set_allocate_data_callback(on ? on_allocation : nullptr);
  tools::set_deallocate_data_callback(on ? on_release : nullptr);
}

}  // namespace

DeviceGuard::DeviceGuard() {
  state.violations.clear();
  state.labels.clear();
  state.launches = 0;
  // With this much on each side, the whole pages of an allocation cover all of its array.
  detail::device_rehearsal = {true, getpagesize() + 2 * header_room};
  struct sigaction action {};
  action.sa_sigaction = on_fault;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &action, &state.usual_handler);
  state.was_pooled = uses_memory_pool();
  use_memory_pool(false);
  listen(true);
}

DeviceGuard::~DeviceGuard() {
  listen(false);
  use_memory_pool(state.was_pooled);
  for (const auto& [address, pages] : state.arrays) pages.protect(PROT_READ | PROT_WRITE);
  state.arrays.clear();
  sigaction(SIGSEGV, &state.usual_handler, nullptr);
  detail::device_rehearsal = {};
}

std::set<std::string> DeviceGuard::violations() {
  std::atomic_signal_fence(std::memory_order_seq_cst);
  close_pages();
  return state.violations;
}

const std::set<std::string>& DeviceGuard::labels() {
  return state.labels;
}

std::int64_t DeviceGuard::launches() {
  return state.launches;
}

}  // namespace coppice::test
