// As many doubles as one instruction of a thread works on. Arithmetic on them goes lane by lane.
#pragma once

#include <coppice/kernels/core/portability.hpp>

#if defined(COPPICE_SSE2) && defined(__AVX__)
#include <immintrin.h>
#endif

// Before a short loop that must be unrolled, so that what it indexes can stay in registers, and
// before one that must not be, so that it is vectorised.
#ifdef __CUDACC__
#define COPPICE_UNROLL
#define COPPICE_KEEP_LOOP
#else
#define COPPICE_UNROLL _Pragma("GCC unroll 16")
#define COPPICE_KEEP_LOOP _Pragma("GCC unroll 1")
#endif

namespace coppice::detail {

// Compilers do not vectorise an SpMV unless it is spelled out.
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
  if constexpr (std::is_same_v<T, double>) return _mm256_loadu_pd(values);
#endif
  return lanes_of([&](int k) { return static_cast<double>(values[k]); });
}

KOKKOS_FORCEINLINE_FUNCTION Lanes gather_lanes(const double* values, const std::int32_t* at) {
  return lanes_of([&](int k) { return values[at[k]]; });
}

KOKKOS_FORCEINLINE_FUNCTION void store_lanes(Lanes lanes, double* values) {
#if defined(COPPICE_SSE2) && defined(__AVX__)
  _mm256_storeu_pd(values, lanes);
#else
  for (int k = 0; k < lane_count; ++k) values[k] = lane(lanes, k);
#endif
}

KOKKOS_FORCEINLINE_FUNCTION double square_root(double x) {
  return math::sqrt(x);
}

#if defined(COPPICE_SSE2) && defined(__GNUC__)
KOKKOS_FORCEINLINE_FUNCTION Lanes square_root(Lanes x) {
#ifdef __AVX__
  return _mm256_sqrt_pd(x);
#else
  return _mm_sqrt_pd(x);
#endif
}
#endif

KOKKOS_FORCEINLINE_FUNCTION bool has_negative(Lanes x) {
#if defined(COPPICE_SSE2) && defined(__AVX__)
  return _mm256_movemask_pd(_mm256_cmp_pd(x, Lanes{}, _CMP_LT_OQ)) != 0;
#else
  return min(lane(x, 0), lane(x, lane_count - 1)) < 0;
#endif
}

/// The word whose bit k is set unless lane k lies between -bound and bound.
KOKKOS_FORCEINLINE_FUNCTION std::uint64_t lanes_outside(Lanes x, double bound) {
#if defined(COPPICE_SSE2) && defined(__AVX__)
  const Lanes sizes = _mm256_andnot_pd(_mm256_set1_pd(-0.0), x);
  return _mm256_movemask_pd(_mm256_cmp_pd(sizes, _mm256_set1_pd(bound), _CMP_NLE_UQ));
#else
  std::uint64_t word = 0;
  for (int k = 0; k < lane_count; ++k) {
    word |= static_cast<std::uint64_t>(!(math::fabs(lane(x, k)) <= bound)) << k;
  }
  return word;
#endif
}

/// Lane k of columns[j] becomes row(k)[j], for j below 2.
template <class Row>
KOKKOS_FORCEINLINE_FUNCTION void load_pairs(const Row& row, Lanes* columns) {
#if defined(COPPICE_SSE2) && defined(__AVX__)
  const Lanes even = _mm256_loadu2_m128d(row(2), row(0));
  const Lanes odd = _mm256_loadu2_m128d(row(3), row(1));
  columns[0] = _mm256_unpacklo_pd(even, odd);
  columns[1] = _mm256_unpackhi_pd(even, odd);
#else
  for (int j = 0; j < 2; ++j) columns[j] = lanes_of([&](int k) { return row(k)[j]; });
#endif
}

/// The same for j below lane_count.
template <class Row>
KOKKOS_FORCEINLINE_FUNCTION void load_transposed(const Row& row, Lanes* columns) {
  if (lane_count == 1) columns[0] = load_lanes(row(0));
  for (int j = 0; j + 1 < lane_count; j += 2) {
    load_pairs([&](int k) { return row(k) + j; }, columns + j);
  }
}

/// The other way.
template <class Row>
KOKKOS_FORCEINLINE_FUNCTION void store_transposed(const Lanes* columns, const Row& row) {
#if defined(COPPICE_SSE2) && defined(__AVX__)
  const Lanes even[2] = {_mm256_unpacklo_pd(columns[0], columns[1]),
                         _mm256_unpacklo_pd(columns[2], columns[3])};
  const Lanes odd[2] = {_mm256_unpackhi_pd(columns[0], columns[1]),
                        _mm256_unpackhi_pd(columns[2], columns[3])};
  _mm256_storeu_pd(row(0), _mm256_permute2f128_pd(even[0], even[1], 0x20));
  _mm256_storeu_pd(row(1), _mm256_permute2f128_pd(odd[0], odd[1], 0x20));
  _mm256_storeu_pd(row(2), _mm256_permute2f128_pd(even[0], even[1], 0x31));
  _mm256_storeu_pd(row(3), _mm256_permute2f128_pd(odd[0], odd[1], 0x31));
#else
  for (int j = 0; j < lane_count; ++j) {
    for (int k = 0; k < lane_count; ++k) row(k)[j] = lane(columns[j], k);
  }
#endif
}

}  // namespace coppice::detail
