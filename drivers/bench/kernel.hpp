// A kernel as the benchmarks see it.
#pragma once

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/sliced_matrix.hpp>

#include <functional>

namespace coppice::bench {

/// One kernel, ready to run. Counts are this rank's, and calls are collective.
struct Kernel {
  double items;
  /// What it must move: each array that it reads or writes, once in each pass. Scratch arrays are
  /// not counted.
  double bytes;
  std::function<void()> run;
  /// If set, runs untimed before each run.
  std::function<void()> prepare = {};
  double flops = 0;  ///< If they are counted.
  /// Runs it, and returns whether this rank's part of the result is right.
  std::function<bool()> check = {};
  double passes = 1;  ///< Over the same arrays. A cache must hold the bytes of one.
};

/// The bytes that the arrays fill.
template <class... T>
double bytes_of(const Array<T>&... arrays) {
  return (static_cast<double>(arrays.extent(0) * sizeof(T)) + ...);
}

inline double bytes_of(const detail::SparseRows& rows) {
  return bytes_of(rows.ends, rows.columns, rows.values);
}

/// Padding need not move, and nor need hints. Neither is counted.
template <class Value>
double bytes_of(const detail::SlicedRows<Value>& sliced) {
  const auto entries = detail::integer_sum<GlobalIndex>(
      "coppice::bench::count_entries", sliced.count, KOKKOS_LAMBDA(Index place) {
        Index count = 1;
        for (std::size_t e = sliced.begin(place);
             (e += detail::slice_height) < sliced.end(place);) {
          count += static_cast<Index>(sliced.values(e) != 0);
        }
        return count;
      });
  return bytes_of(sliced.offsets, sliced.rows) +
         static_cast<double>(entries * (sizeof(Value) + sizeof(Index)));
}

}  // namespace coppice::bench
