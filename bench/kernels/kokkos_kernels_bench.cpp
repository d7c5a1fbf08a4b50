// Kokkos Kernels' own product on the same rows, as a yardstick. It exchanges no ghosts.
#include <coppice/kernels/reduce.hpp>

#include <KokkosSparse_CrsMatrix.hpp>
#include <KokkosSparse_spmv.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

using Matrix = KokkosSparse::CrsMatrix<double, Index, Kokkos::Device<ExecutionSpace, MemorySpace>,
                                       void, Index>;

void check_product(const detail::SparseRows& rows, const Array<double>& x, const Array<double>& y) {
  const Index wrong = detail::find_first(
      "coppice::bench::check_product", rows.size(),
      KOKKOS_LAMBDA(Index i) { return !(detail::math::fabs(y(i) - rows.dot(i, x)) < 1e-12); });
  if (wrong != none) throw Error("Kokkos Kernels' product differs from Coppice's");
}

template <int D>
Kernel product(const Workload<D>& w) {
  const detail::SparseRows& rows = w.system.matrix.rows;
  const auto x = w.vector();
  const auto y = slice(w.vector(), 0, rows.size());
  const Matrix matrix("coppice::bench::matrix", rows.size(), length(x), length(rows.values),
                      rows.values, rows.offsets, rows.columns);
  const auto run = [=] { KokkosSparse::spmv("N", 1.0, matrix, x, 0.0, y); };
  run();
  check_product(rows, x, y);
  return {1.0 * rows.size(), bytes_of(rows) + bytes_of(x, y), run};
}

const bool added = add("kokkos_kernels/product", product<2>, product<3>);

}  // namespace
}  // namespace coppice::bench
