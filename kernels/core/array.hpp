// Device arrays, and the simplest kernels on them.
#pragma once

#include <coppice/kernels/core/for_each.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace coppice {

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

namespace detail {
/// The entry that a loop over a list reaches some steps after i, for prefetching.
template <class T>
KOKKOS_FORCEINLINE_FUNCTION const T& ahead(const Array<T>& list, Index i, Index steps = 16) {
  return list(min(i + steps, length(list) - 1));
}
}  // namespace detail

/// The entries [begin, end), sharing storage.
template <class T>
Array<T> slice(const Array<T>& array, std::size_t begin, std::size_t end) {
  return Kokkos::subview(array, std::make_pair(begin, end));
}

namespace detail {
/// Asks the system to back a large array in host memory with huge pages.
void prefer_huge_pages(void* start, std::size_t bytes);

/// See memory_pool.hpp.
Array<char> allocate_bytes(const char* label, std::size_t count);

/// The array shares the ownership of some bytes.
template <class T>
Array<T> uninitialised(const char* label, std::size_t count) {
#ifdef COPPICE_VIEWS_SHARE_OWNERS
  const Array<char> bytes = allocate_bytes(label, count * sizeof(T));
  return {bytes.impl_track(), Array<T>(reinterpret_cast<T*>(bytes.data()), count).impl_map()};
#else
  ++device_use().allocations;
  Array<T> array(Kokkos::view_alloc(Kokkos::WithoutInitializing, std::string(label)), count);
  prefer_huge_pages(array.data(), count * sizeof(T));
  return array;
#endif
}
}  // namespace detail

/// An array with undefined contents.
template <class T>
Array<T> allocate(const char* label, std::size_t count) {
  const std::size_t padding = (detail::device_rehearsal.padding_bytes + sizeof(T) - 1) / sizeof(T);
  Array<T> whole = detail::uninitialised<T>(label, count + 2 * padding);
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
/// The values in another type.
template <class To, class From>
Array<To> converted(const char* label, const Array<From>& values) {
  return tabulate<To>(
      label, length(values), KOKKOS_LAMBDA(Index i) { return static_cast<To>(values(i)); });
}

/// One array after the other. If either is empty, the result shares the other's storage.
template <class T>
Array<T> joined(const char* label, const Array<T>& first, const Array<T>& second) {
  if (length(first) == 0 || length(second) == 0) return length(first) == 0 ? second : first;
  Array<T> result = extended(label, first, first.extent(0) + second.extent(0));
  for_each(
      label, length(second), KOKKOS_LAMBDA(Index i) { result(length(first) + i) = second(i); });
  return result;
}

/// An array that grows at its end, with room to spare so that it seldom moves.
template <class T>
class Growing {
 public:
  Growing(const char* label, std::size_t capacity, const Array<T>& start = {})
      : label_(label),
        storage_(extended(label, start, max(capacity, start.extent(0)))),
        size_(start.extent(0)) {}

  /// Keeps the entries that it has, and returns the array. New entries are undefined.
  Array<T> resize(std::size_t size) {
    if (size > storage_.extent(0)) storage_ = extended(label_, array(), size + size / 4);
    size_ = size;
    return array();
  }

  [[nodiscard]] Array<T> array() const { return slice(storage_, 0, size_); }

 private:
  const char* label_;
  Array<T> storage_;
  std::size_t size_;
};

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
