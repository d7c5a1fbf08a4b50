// Runs each kernel under Google Benchmark, in both dimensions and at sizes in and out of cache.
#pragma once

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/sliced_matrix.hpp>

#include "workload.hpp"

#include <functional>

namespace coppice::bench {

/// One kernel, ready to run. Counts are this rank's.
struct Kernel {
  double items;
  /// What it must move: each array that it reads or writes, once. Scratch arrays are not counted.
  double bytes;
  std::function<void()> run;
  /// If set, runs untimed before each run.
  std::function<void()> prepare = {};
  double flops = 0;  ///< If they are counted.
};

template <int D>
using MakeKernel = std::function<Kernel(const Workload<D>&)>;

/// Call it in the initialiser of a variable at file scope. A maker may be empty.
bool add(const std::string& name, const MakeKernel<2>& in_plane, const MakeKernel<3>& in_space);

/// Kokkos Kernels' SpMV with the square block of the owned rows and columns, without its zeros. It
/// has run once, and been checked.
Kernel kokkos_kernels_product(const detail::SparseRows& matrix, const Array<double>& x,
                              const Array<double>& y);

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
