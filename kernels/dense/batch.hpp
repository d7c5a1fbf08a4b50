// One number for each of the cells that a thread works on together. On a CPU the vector lanes run
// across those cells, so the arithmetic of a cell does not depend on which others are with it.
#pragma once

#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/lanes.hpp>

namespace coppice::detail {

constexpr int batch_size = on_host ? 8 : 1;

KOKKOS_INLINE_FUNCTION constexpr Index batches_of(Index items) {
  return (items + batch_size - 1) / batch_size;
}

/// a * b + c, in one rounding wherever the hardware has that. Scalars and lanes round alike,
/// so the width of the vectors does not change a result.
KOKKOS_FORCEINLINE_FUNCTION double multiply_add(double a, double b, double c) {
#if defined(__FP_FAST_FMA) || defined(__FMA__) || defined(__ARM_FEATURE_FMA) || \
    defined(__CUDA_ARCH__) || defined(__HIP_DEVICE_COMPILE__)
  return math::fma(a, b, c);
#else
  return a * b + c;
#endif
}

#if defined(COPPICE_SSE2) && defined(__GNUC__)
KOKKOS_FORCEINLINE_FUNCTION Lanes multiply_add(Lanes a, Lanes b, Lanes c) {
#ifdef __FMA__
  return _mm256_fmadd_pd(a, b, c);
#else
  return a * b + c;
#endif
}
#endif

struct alignas(8 * batch_size) Batch {
  static constexpr int part_count = batch_size / lane_count;

  Lanes parts[part_count];

  KOKKOS_FORCEINLINE_FUNCTION static Batch of(double value) {
    Batch result;
    for (Lanes& part : result.parts) part = value - Lanes{};
    return result;
  }

  KOKKOS_FORCEINLINE_FUNCTION double& operator[](int l) {
    return reinterpret_cast<double*>(parts)[l];
  }
  KOKKOS_FORCEINLINE_FUNCTION double operator[](int l) const {
    return reinterpret_cast<const double*>(parts)[l];
  }

  KOKKOS_FORCEINLINE_FUNCTION Batch& operator+=(const Batch& other) {
    for (int p = 0; p < part_count; ++p) parts[p] += other.parts[p];
    return *this;
  }
  KOKKOS_FORCEINLINE_FUNCTION Batch& operator-=(const Batch& other) {
    for (int p = 0; p < part_count; ++p) parts[p] -= other.parts[p];
    return *this;
  }

  KOKKOS_FORCEINLINE_FUNCTION void add_product(const Batch& a, const Batch& b) {
    for (int p = 0; p < part_count; ++p) parts[p] = multiply_add(a.parts[p], b.parts[p], parts[p]);
  }

  KOKKOS_FORCEINLINE_FUNCTION Batch operator+(const Batch& other) const {
    Batch result;
    for (int p = 0; p < part_count; ++p) result.parts[p] = parts[p] + other.parts[p];
    return result;
  }
  KOKKOS_FORCEINLINE_FUNCTION Batch operator-(const Batch& other) const {
    Batch result;
    for (int p = 0; p < part_count; ++p) result.parts[p] = parts[p] - other.parts[p];
    return result;
  }
  KOKKOS_FORCEINLINE_FUNCTION Batch operator*(const Batch& other) const {
    Batch result;
    for (int p = 0; p < part_count; ++p) result.parts[p] = parts[p] * other.parts[p];
    return result;
  }

  KOKKOS_FORCEINLINE_FUNCTION Batch operator-(double other) const { return *this - of(other); }
  KOKKOS_FORCEINLINE_FUNCTION Batch operator*(double other) const { return *this * of(other); }
};

KOKKOS_FORCEINLINE_FUNCTION void set_zero(Batch* values, int count) {
  for (int i = 0; i < count; ++i) values[i] = Batch::of(0);
}

KOKKOS_FORCEINLINE_FUNCTION Batch sum_of_squares(const Batch* values, int count) {
  Batch sum = Batch::of(0);
  for (int i = 0; i < count; ++i) sum += values[i] * values[i];
  return sum;
}

/// The items of a list that a batch holds.
struct BatchItems {
  Index first;
  int count;

  KOKKOS_FORCEINLINE_FUNCTION BatchItems(Index batch, Index items)
      : first(batch * batch_size), count(min<Index>(batch_size, items - first)) {}

  /// The lanes past the end of the list repeat its last item.
  KOKKOS_FORCEINLINE_FUNCTION Index operator[](int l) const { return first + min(l, count - 1); }
};

/// Sets out[c * width + i] to component c of x at each item's entry i. An item has `width` entries
/// in a row, and x has B components side by side for each entry. With `order`, entry i is the row's
/// order[i].
template <int B>
KOKKOS_FORCEINLINE_FUNCTION void gather_batch(const BatchItems& items, const Index* entries,
                                              int width, const double* x, Batch* out,
                                              const std::uint8_t* order = nullptr) {
  const Index* rows[batch_size];
  for (int l = 0; l < batch_size; ++l)
    rows[l] = entries + static_cast<std::size_t>(items[l]) * width;
  for (int i = 0; i < width; ++i) {
    const int place = order != nullptr ? order[i] : i;
    for (int c = 0; c < B; ++c) {
      for (int p = 0; p < Batch::part_count; ++p) {
        out[c * width + i].parts[p] = lanes_of(
            [&](int l) { return x[std::ptrdiff_t{rows[p * lane_count + l][place]} * B + c]; });
      }
    }
  }
}

}  // namespace coppice::detail
