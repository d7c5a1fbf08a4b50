// A small dense matrix that all cells share, and its product with a batch of their vectors.
#pragma once

#include <coppice/kernels/dense/batch.hpp>
#include <coppice/kernels/dense/host_matrix.hpp>

namespace coppice::detail {

/// Copies share the entries, which stand column by column.
struct Table {
  const double* values = nullptr;
  std::int16_t rows = 0;
  std::int16_t columns = 0;
  std::int16_t stride = 0;

  KOKKOS_FORCEINLINE_FUNCTION double operator()(int row, int column) const {
    return values[column * stride + row];
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Table block(int row, int row_count, int column,
                                                        int column_count) const {
    return {values + column * stride + row, static_cast<std::int16_t>(row_count),
            static_cast<std::int16_t>(column_count), stride};
  }
};

/// A copy on the device, which lasts until Kokkos is finalised.
const void* keep_on_device(const void* bytes, std::size_t count);

template <class T>
const T* keep_on_device(const std::vector<T>& values) {
  return static_cast<const T*>(keep_on_device(values.data(), values.size() * sizeof(T)));
}

Table keep_on_device(const HostMatrix& matrix);

void multiply_on_host(const Table& table, const Batch* in, Batch* out, bool adds);

/// Sets `out` to the table times `in`, or adds that to it. A row adds its terms from left to right.
KOKKOS_FORCEINLINE_FUNCTION void multiply(const Table& table, const Batch* in, Batch* out,
                                          bool adds = false) {
#if !defined(__CUDA_ARCH__) && !defined(__HIP_DEVICE_COMPILE__)
  if (on_host) return multiply_on_host(table, in, out, adds);
#endif
  for (int i = 0; i < table.rows; ++i) {
    double sum = adds ? out[i][0] : 0;
    for (int j = 0; j < table.columns; ++j) sum = multiply_add(table(i, j), in[j][0], sum);
    out[i][0] = sum;
  }
}

}  // namespace coppice::detail
