// What differs between Kokkos 3.4 and 4.x, or between hosts and devices.
#pragma once

#include <Kokkos_Core.hpp>

#include <cmath>
#include <cstdint>
#include <cstring>

namespace coppice::detail {

#if KOKKOS_VERSION >= 40000
namespace math = ::Kokkos;
#else
// The C functions, which CUDA and HIP overload for devices.
namespace math {
using ::acos, ::asin, ::atan, ::atan2, ::cbrt, ::cos, ::cosh, ::exp, ::fabs, ::floor, ::fma, ::log;
using ::pow, ::round, ::sin, ::sinh, ::sqrt, ::tan, ::tanh;
}  // namespace math
#endif

constexpr bool on_host =
    Kokkos::SpaceAccessibility<Kokkos::DefaultExecutionSpace, Kokkos::HostSpace>::accessible;

inline void initialize_kokkos(int threads) {
#if KOKKOS_VERSION >= 30700
  Kokkos::initialize(
      Kokkos::InitializationSettings().set_num_threads(threads).set_disable_warnings(true));
#else
  Kokkos::InitArguments arguments;
  arguments.num_threads = threads;
  arguments.disable_warnings = true;
  Kokkos::initialize(arguments);
#endif
}

template <class T>
KOKKOS_INLINE_FUNCTION constexpr T min(T a, T b) {
  return b < a ? b : a;
}

template <class T>
KOKKOS_INLINE_FUNCTION constexpr T max(T a, T b) {
  return a < b ? b : a;
}

KOKKOS_INLINE_FUNCTION bool is_finite(double x) {
  return math::fabs(x) <= 1.7976931348623157e308;
}

KOKKOS_INLINE_FUNCTION std::uint64_t bits_of(double x) {
  std::uint64_t bits = 0;
  memcpy(&bits, &x, sizeof bits);
  return bits;
}

/// The position of the lowest set bit of a word that is not zero.
KOKKOS_INLINE_FUNCTION int lowest_bit(std::uint32_t word) {
#if defined(__CUDA_ARCH__) || defined(__HIP_DEVICE_COMPILE__)
  return __ffs(word) - 1;
#else
  return __builtin_ctz(word);
#endif
}

/// Atomic minimum and maximum that skip the locked instruction when it would change nothing.
template <class T>
KOKKOS_INLINE_FUNCTION void lower_to(T& target, T value) {
  if (value < *static_cast<volatile T*>(&target)) Kokkos::atomic_fetch_min(&target, value);
}

template <class T>
KOKKOS_INLINE_FUNCTION void raise_to(T& target, T value) {
  if (value > *static_cast<volatile T*>(&target)) Kokkos::atomic_fetch_max(&target, value);
}

}  // namespace coppice::detail
