#include <coppice/kernels/sparse/detail/kokkos_kernels/handle.hpp>
#include <coppice/kernels/sparse/kokkos_kernels.hpp>

#include <KokkosSparse_CrsMatrix.hpp>
#include <KokkosSparse_spmv.hpp>

namespace coppice::detail::kokkos_kernels {

VectorMap product(const SparseMatrix& matrix) {
  using Matrix = KokkosSparse::CrsMatrix<double, Index, Device, void, Index>;
  const SparseRows& rows = matrix.rows;
  const Matrix theirs("coppice::kernels::kokkos_matrix", rows.size(), matrix.column_count(),
                      length(rows.values), rows.values, rows.begins, rows.columns);
#if KOKKOS_VERSION >= 40300
  // A vendor's library keeps its analysis of the matrix here.
  using Plan = KokkosSparse::SPMVHandle<Device, Matrix, Array<double>, Array<double>>;
  const auto plan = std::make_shared<Plan>();
#endif
  return [=, halo = matrix.halo](const Array<double>& x, const Array<double>& y) {
    halo.update(x);
    if (theirs.numRows() == 0) return;
    ++device_use().launches;
    const Array<double> from = slice(x, 0, theirs.numCols());
    const Array<double> to = slice(y, 0, theirs.numRows());
#if KOKKOS_VERSION >= 40300
    KokkosSparse::spmv(plan.get(), "N", 1.0, theirs, from, 0.0, to);
#else
    KokkosSparse::spmv("N", 1.0, theirs, from, 0.0, to);
#endif
  };
}

}  // namespace coppice::detail::kokkos_kernels
