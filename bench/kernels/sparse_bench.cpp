// Items are rows, or for the exchange, values received.
#include "harness.hpp"

namespace coppice::bench {
namespace {

// Reads compressed rows, and writes sliced ones.
template <int D>
Kernel slicing(const Workload<D>& w) {
  const detail::SparseRows& rows = w.system.matrix.rows;
  return {1.0 * rows.size(), bytes_of(rows) + bytes_of(detail::slice_rows<float>(rows)),
          [rows] { detail::slice_rows<float>(rows); }};
}

const bool has_sparse_benchmarks =
    add_matrix_kernel("kernels/product", "spmv") &&
    add("kernels/slicing", slicing<2>, slicing<3>) &&
    add_matrix_kernel("kernels/jacobi", "jacobi") &&
    add_matrix_kernel("kernels/gauss_seidel", "gauss_seidel") &&
    add_matrix_kernel("kernels/independent_set", "independent_set") &&
    add_matrix_kernel("kernels/colouring", "colouring") &&
    add_matrix_kernel("kernels/chebyshev", "chebyshev") &&
    add_matrix_kernel("kernels/halo_exchange", "halo_exchange") &&
    add_matrix_kernel("kernels/ilu0_factorisation", "ilu_factorisation") &&
    add_matrix_kernel("kernels/ilu0_solves", "ilu_solves") &&
    add_matrix_kernel("kokkos_kernels/product", "spmv", Kernels::kokkos_kernels) &&
    add_matrix_kernel("kokkos_kernels/gauss_seidel", "gauss_seidel", Kernels::kokkos_kernels);

}  // namespace
}  // namespace coppice::bench
