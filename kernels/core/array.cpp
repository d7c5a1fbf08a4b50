#include <coppice/kernels/core/array.hpp>

namespace coppice {

Array<Index> invert(const char* label, const Array<Index>& positions, Index count) {
  Array<Index> result = filled(label, count, none);
  for_each(
      label, length(positions), KOKKOS_LAMBDA(Index i) { result(positions(i)) = i; });
  return result;
}

namespace detail {
namespace {
template <class T, class Space>
using Bytes = Kokkos::View<T*, Space, Kokkos::MemoryUnmanaged>;
}

void fence() {
  ++device_use().fences;
  ExecutionSpace().fence();
}

void copy_to_host(void* host, const void* device, std::size_t bytes) {
  if (bytes == 0) return;
  count_copy(bytes);
  Kokkos::deep_copy(Bytes<char, Kokkos::HostSpace>(static_cast<char*>(host), bytes),
                    Bytes<const char, MemorySpace>(static_cast<const char*>(device), bytes));
}

void copy_to_device(void* device, const void* host, std::size_t bytes) {
  if (bytes == 0) return;
  count_copy(bytes);
  Kokkos::deep_copy(Bytes<char, MemorySpace>(static_cast<char*>(device), bytes),
                    Bytes<const char, Kokkos::HostSpace>(static_cast<const char*>(host), bytes));
}

}  // namespace detail
}  // namespace coppice
