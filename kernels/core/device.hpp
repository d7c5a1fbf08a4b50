// What a rank asks of its device, counted alike on every back end.
#pragma once

#include <cstddef>
#include <cstdint>

namespace coppice {

/// On a GPU these decide the time of all but the largest kernels.
struct DeviceUse {
  std::int64_t launches = 0;
  /// The times that the host waits for the device: for a result, a copy, or before a message.
  std::int64_t fences = 0;
  /// Between host and device. Messages count unless MPI is GPU-aware, though a CPU copies nothing.
  std::int64_t copied_bytes = 0;
  /// Calls of the device's allocator. Arrays that fit in the memory pool make none.
  std::int64_t allocations = 0;

  DeviceUse operator-(const DeviceUse& earlier) const {
    return {launches - earlier.launches, fences - earlier.fences,
            copied_bytes - earlier.copied_bytes, allocations - earlier.allocations};
  }
};

/// This process's counts so far.
inline DeviceUse& device_use() {
  static DeviceUse counts;
  return counts;
}

namespace detail {

/// Makes a host behave like a device, so that a test can guard its arrays page by page.
struct DeviceRehearsal {
  bool stage_messages = false;
  std::size_t padding_bytes = 0;  ///< Unused room before and after each new array.
};

inline DeviceRehearsal device_rehearsal;

/// Waits for all kernels.
void fence();

/// Counts a wait that brings this many bytes to the host, or takes them from it.
inline void count_copy(std::size_t bytes) {
  ++device_use().fences;
  device_use().copied_bytes += static_cast<std::int64_t>(bytes);
}

}  // namespace detail
}  // namespace coppice
