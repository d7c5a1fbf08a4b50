#include <coppice/kernels/comm/staging_buffer.hpp>

#include <coppice/kernels/core/array.hpp>

#include <map>

namespace coppice::detail {
namespace {

// Longer messages are rare, as in a migration, and would keep too much memory pinned.
constexpr std::size_t most_pinned_bytes = std::size_t{64} << 20U;

std::shared_ptr<char> pageable_memory(std::size_t bytes) {
  return {new char[bytes], std::default_delete<char[]>()};
}

std::shared_ptr<char> pinned_memory(std::size_t bytes) {
#if defined(KOKKOS_ENABLE_CUDA) || defined(KOKKOS_ENABLE_HIP)
#if defined(KOKKOS_ENABLE_CUDA)
  using Space = Kokkos::CudaHostPinnedSpace;
#elif KOKKOS_VERSION >= 40000
  using Space = Kokkos::HIPHostPinnedSpace;
#else
  using Space = Kokkos::Experimental::HIPHostPinnedSpace;
#endif
  return {static_cast<char*>(Space().allocate(bytes)),
          [bytes](char* start) { Space().deallocate(start, bytes); }};
#else
  return pageable_memory(bytes);
#endif
}

// The list keeps all such memory by its size. What nothing else holds is free.
std::shared_ptr<char> recycled_memory(std::size_t bytes) {
  static std::multimap<std::size_t, std::shared_ptr<char>> kept;
  if (kept.empty()) Kokkos::push_finalize_hook([] { kept.clear(); });
  for (auto [entry, end] = kept.equal_range(bytes); entry != end; ++entry) {
    if (entry->second.use_count() == 1) return entry->second;
  }
  return kept.emplace(bytes, pinned_memory(bytes))->second;
}

}  // namespace

void StagingBuffer::resize(std::size_t bytes) {
  size_ = bytes;
  if (bytes <= capacity_) return;
  if (bytes > most_pinned_bytes) {
    memory_ = pageable_memory(capacity_ = bytes);
    return;
  }
  for (capacity_ = 4096; capacity_ < bytes;) capacity_ *= 2;
  memory_ = recycled_memory(capacity_);
}

void StagingBuffer::fetch(const void* device) const {
  size_ > 0 ? copy_to_host(data(), device, size_) : fence();
}

void StagingBuffer::deliver(void* device) const {
  if (size_ > most_pinned_bytes) return copy_to_device(device, data(), size_);
  if (size_ == 0) return;
  device_use().copied_bytes += static_cast<std::int64_t>(size_);
  Kokkos::deep_copy(
      ExecutionSpace(),
      Kokkos::View<char*, MemorySpace, Kokkos::MemoryUnmanaged>(static_cast<char*>(device), size_),
      Kokkos::View<const char*, Kokkos::HostSpace, Kokkos::MemoryUnmanaged>(data(), size_));
}

}  // namespace coppice::detail
