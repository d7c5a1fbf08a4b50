// What differs between Kokkos 3.4 and 4.x, or between hosts and devices.
#pragma once

#include <Kokkos_Core.hpp>

#include <cmath>
#include <cstdint>
#include <cstring>

#if defined(__SSE2__) && !defined(__CUDACC__) && !defined(__HIPCC__) && \
    !defined(COPPICE_DEVICE_BRANCHES)
#define COPPICE_SSE2
#include <emmintrin.h>
#endif

// Whether a view can be made from another's owner and any pointer. That is internal to Kokkos.
#if KOKKOS_VERSION < 40700
#define COPPICE_VIEWS_SHARE_OWNERS
#endif

// A function that holds a thread's loop. On a host its kernel is inlined into it whole, and it
// stays out of line itself, or the compiler would forget that its arguments are __restrict__.
#if defined(__CUDACC__) || defined(__HIPCC__) || defined(COPPICE_SANITIZE)
#define COPPICE_TASK
#else
#define COPPICE_TASK __attribute__((noinline, flatten))
#endif

namespace coppice::detail {

#if KOKKOS_VERSION >= 40000
namespace math = ::Kokkos;
#else
// The C functions, which CUDA and HIP overload for devices.
namespace math {
using ::acos, ::asin, ::atan, ::atan2, ::cbrt, ::cos, ::cosh, ::exp, ::fabs, ::floor, ::fma, ::log;
using ::acosh, ::asinh, ::atanh, ::ceil, ::erf, ::hypot, ::log10, ::log2;
using ::pow, ::round, ::sin, ::sinh, ::sqrt, ::tan, ::tanh;
}  // namespace math
#endif

/// Whether kernels really run on the host.
constexpr bool kernels_share_host_memory =
    Kokkos::SpaceAccessibility<Kokkos::DefaultExecutionSpace, Kokkos::HostSpace>::accessible;

/// Chooses between the code for a CPU and that for a GPU. COPPICE_DEVICE_BRANCHES lets a CPU test
/// the code for a GPU.
#ifdef COPPICE_DEVICE_BRANCHES
constexpr bool on_host = false;
#else
constexpr bool on_host = kernels_share_host_memory;
#endif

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

inline int host_threads() {
  // NOLINTNEXTLINE(readability-static-accessed-through-instance): not static in Kokkos 4
  return Kokkos::DefaultHostExecutionSpace().concurrency();
}

/// While one lives, the copies that this thread makes of arrays do not count as their owners, as in
/// any Kokkos kernel. Counting would have the threads contend for the counters.
struct UncountedCopies {
  using Record = Kokkos::Impl::SharedAllocationRecord<void, void>;

  UncountedCopies() { Record::tracking_disable(); }
  UncountedCopies(const UncountedCopies&) = delete;
  UncountedCopies& operator=(const UncountedCopies&) = delete;
  ~UncountedCopies() { Record::tracking_enable(); }
};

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
KOKKOS_INLINE_FUNCTION int lowest_bit(std::uint64_t word) {
#if defined(__CUDA_ARCH__) || defined(__HIP_DEVICE_COMPILE__)
  return __ffsll(static_cast<long long>(word)) - 1;
#else
  return __builtin_ctzll(word);
#endif
}

KOKKOS_INLINE_FUNCTION int count_bits(std::uint64_t word) {
#if defined(__CUDA_ARCH__) || defined(__HIP_DEVICE_COMPILE__)
  return __popcll(word);
#else
  return __builtin_popcountll(word);
#endif
}

/// The word whose bit i is flags[i]. Each of the N flags is 0 or 1.
template <int N>
KOKKOS_FORCEINLINE_FUNCTION std::uint64_t pack_flags(const std::uint8_t (&flags)[N]) {
  std::uint64_t word = 0;
  int i = 0;
#ifdef COPPICE_SSE2
  for (; i + 16 <= N; i += 16) {
    const __m128i some = _mm_loadu_si128(reinterpret_cast<const __m128i*>(flags + i));
    word |= static_cast<std::uint64_t>(_mm_movemask_epi8(_mm_slli_epi16(some, 7))) << i;
  }
#endif
  for (; i < N; ++i) word |= std::uint64_t{flags[i]} << i;
  return word;
}

/// Starts loading a cache line on a CPU. A GPU hides the wait with other threads.
KOKKOS_FORCEINLINE_FUNCTION void prefetch([[maybe_unused]] const void* address) {
#if !defined(__CUDA_ARCH__) && !defined(__HIP_DEVICE_COMPILE__)
  if (on_host) __builtin_prefetch(address);
#endif
}

/// Lets other threads see this one's stores before the result of its next atomic operation.
KOKKOS_FORCEINLINE_FUNCTION void publish_stores() {
#ifdef COPPICE_SSE2
  asm volatile("" ::: "memory");  // x86 keeps stores in order.
#else
  Kokkos::memory_fence();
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
