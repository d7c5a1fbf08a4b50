// Index and array types, and the parallel loop that everything else is written in.
#pragma once

#include <coppice/kernels/device.hpp>
#include <coppice/kernels/portability.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace coppice {

using Index = std::int32_t;        ///< Counts and positions on one rank.
using GlobalIndex = std::int64_t;  ///< Counts and positions over all ranks.
constexpr Index none = -1;

using ExecutionSpace = Kokkos::DefaultExecutionSpace;
using MemorySpace = ExecutionSpace::memory_space;

/// A device array. Copies share their storage.
template <class T>
using Array = Kokkos::View<T*, MemorySpace>;

/// A fixed number of values, usable in kernels.
template <class T, int N>
struct Tuple {
  T values[N];
  KOKKOS_INLINE_FUNCTION constexpr T& operator[](int i) { return values[i]; }
  KOKKOS_INLINE_FUNCTION constexpr const T& operator[](int i) const { return values[i]; }
};

template <class T>
KOKKOS_INLINE_FUNCTION Index length(const Array<T>& array) {
  return static_cast<Index>(array.extent(0));
}

/// Runs body(i) for i in [0, count) as one kernel.
template <class Body>
void for_each(const char* label, Index count, const Body& body) {
  if (count <= 0) return;
  ++device_use().launches;
  Kokkos::parallel_for(
      label, Kokkos::RangePolicy<ExecutionSpace, Kokkos::IndexType<Index>>(0, count), body);
}

/// The entries [begin, end), sharing storage.
template <class T>
Array<T> slice(const Array<T>& array, std::size_t begin, std::size_t end) {
  return Kokkos::subview(array, std::make_pair(begin, end));
}

/// An array with undefined contents.
template <class T>
Array<T> allocate(const char* label, std::size_t count) {
  const std::size_t padding = (detail::device_rehearsal.padding_bytes + sizeof(T) - 1) / sizeof(T);
  Array<T> whole(Kokkos::view_alloc(Kokkos::WithoutInitializing, std::string(label)),
                 count + 2 * padding);
  return padding == 0 ? whole : slice(whole, padding, padding + count);
}

/// The array of value(i) for i in [0, count).
template <class T, class Value>
Array<T> tabulate(const char* label, Index count, const Value& value) {
  Array<T> result = allocate<T>(label, count);
  for_each(
      label, count, KOKKOS_LAMBDA(Index i) { result(i) = value(i); });
  return result;
}

template <class T>
Array<T> filled(const char* label, Index count, T value) {
  return tabulate<T>(
      label, count, KOKKOS_LAMBDA(Index) { return value; });
}

/// The array of values(positions(i)).
template <class T>
Array<T> gather(const char* label, const Array<T>& values, const Array<Index>& positions) {
  return tabulate<T>(
      label, length(positions), KOKKOS_LAMBDA(Index i) { return values(positions(i)); });
}

/// Sets target(positions(i)) = values(i). Values for the same position must be equal.
template <class T>
void scatter(const char* label, const Array<T>& values, const Array<Index>& positions,
             const Array<T>& target) {
  for_each(
      label, length(values), KOKKOS_LAMBDA(Index i) { target(positions(i)) = values(i); });
}

/// The array of `count` entries that has i at positions(i), and `none` elsewhere.
Array<Index> invert(const char* label, const Array<Index>& positions, Index count);

/// A new array of `capacity` entries that starts with a copy of `array`.
template <class T>
Array<T> extended(const char* label, const Array<T>& array, std::size_t capacity) {
  Array<T> result = allocate<T>(label, capacity);
  for_each(
      label, length(array), KOKKOS_LAMBDA(Index i) { result(i) = array(i); });
  return result;
}

namespace detail {
/// Copies between host and device once earlier kernels have finished.
void copy_to_host(void* host, const void* device, std::size_t bytes);
void copy_to_device(void* device, const void* host, std::size_t bytes);
}  // namespace detail

template <class T>
Array<T> to_device(const char* label, const std::vector<T>& values) {
  Array<T> result = allocate<T>(label, values.size());
  detail::copy_to_device(result.data(), values.data(), values.size() * sizeof(T));
  return result;
}

template <class T>
std::vector<T> to_host(const Array<T>& array) {
  std::vector<T> result(array.extent(0));
  detail::copy_to_host(result.data(), array.data(), result.size() * sizeof(T));
  return result;
}

/// One entry, brought to the host.
template <class T>
T read(const Array<T>& array, Index i) {
  T result{};
  detail::copy_to_host(&result, array.data() + i, sizeof(T));
  return result;
}

}  // namespace coppice
