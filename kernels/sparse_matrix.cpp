#include <coppice/kernels/sparse_matrix.hpp>

namespace coppice::detail {

SparseMatrix SparseMatrix::from(const SparseRows& rows, const Halo& halo) {
  const Index candidates = length(halo.targets()) > 0 ? rows.size() : 0;
  return {rows, halo,
          select(
              "coppice::kernels::border_rows", candidates, KOKKOS_LAMBDA(Index i) {
                Index last = 0;
                for (Index e = rows.begin(i); e < rows.end(i); ++e) {
                  last = max(last, rows.columns(e));
                }
                return last >= rows.size();
              })};
}

void multiply(const SparseMatrix& matrix, const Array<double>& x, const Array<double>& y) {
  with_product(
      "coppice::kernels::multiply", matrix, x,
      KOKKOS_LAMBDA(Index i, double product) { y(i) = product; });
}

void residual(const SparseMatrix& matrix, const Array<double>& x, const Array<double>& b,
              const Array<double>& r) {
  with_product(
      "coppice::kernels::residual", matrix, x,
      KOKKOS_LAMBDA(Index i, double product) { r(i) = b(i) - product; });
}

}  // namespace coppice::detail
