// As many doubles as one instruction of a thread works on. Arithmetic on them goes lane by lane.
#pragma once

#include <coppice/kernels/portability.hpp>

#if defined(COPPICE_SSE2) && defined(__AVX__)
#include <immintrin.h>
#endif

namespace coppice::detail {

// Compilers do not vectorise a sparse product unless it is spelled out.
#if defined(COPPICE_SSE2) && defined(__GNUC__)
#ifdef __AVX__
constexpr int lane_count = 4;
#else
constexpr int lane_count = 2;
#endif
using Lanes = double __attribute__((vector_size(8 * lane_count)));

/// The lanes value(0), value(1), and so on.
template <class Value>
KOKKOS_FORCEINLINE_FUNCTION Lanes lanes_of(const Value& value) {
#ifdef __AVX__
  return Lanes{value(0), value(1), value(2), value(3)};
#else
  return Lanes{value(0), value(1)};
#endif
}

KOKKOS_FORCEINLINE_FUNCTION double lane(Lanes lanes, int k) {
  return lanes[k];
}
#else
constexpr int lane_count = 1;
using Lanes = double;

template <class Value>
KOKKOS_FORCEINLINE_FUNCTION Lanes lanes_of(const Value& value) {
  return value(0);
}

KOKKOS_FORCEINLINE_FUNCTION double lane(Lanes lanes, int /*k*/) {
  return lanes;
}
#endif

template <class T>
KOKKOS_FORCEINLINE_FUNCTION Lanes load_lanes(const T* values) {
#if defined(COPPICE_SSE2) && defined(__AVX__)
  if constexpr (std::is_same_v<T, float>) return _mm256_cvtps_pd(_mm_loadu_ps(values));
#endif
  return lanes_of([&](int k) { return static_cast<double>(values[k]); });
}

KOKKOS_FORCEINLINE_FUNCTION Lanes gather_lanes(const double* values, const std::int32_t* at) {
  return lanes_of([&](int k) { return values[at[k]]; });
}

}  // namespace coppice::detail
