// Kokkos Kernels' own product and Gauss-Seidel sweep, as yardsticks. They get the square block of
// the owned rows and columns, without its zeros, and exchange no ghosts.

// GCC reports this one from inside Kokkos Kernels' headers, though they are system headers.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include <KokkosKernels_Handle.hpp>
#include <KokkosSparse_CrsMatrix.hpp>
#include <KokkosSparse_gauss_seidel.hpp>
#include <KokkosSparse_spmv.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

using Matrix = KokkosSparse::CrsMatrix<double, Index, Kokkos::Device<ExecutionSpace, MemorySpace>,
                                       void, Index>;
using Handle =
    KokkosKernels::Experimental::KokkosKernelsHandle<Index, Index, double, ExecutionSpace,
                                                     MemorySpace, MemorySpace>;
#if KOKKOS_VERSION >= 40500
namespace sweeps = KokkosSparse;
#else
namespace sweeps = KokkosSparse::Experimental;
#endif

detail::SparseRows owned_block(const detail::SparseRows& rows) {
  const char* label = "coppice::bench::owned_block";
  const auto kept = detail::build_rows<Index>(
      label, rows.size(), KOKKOS_LAMBDA(Index row, detail::Emitter<Index> & emit) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          if (rows.values(e) != 0 && rows.columns(e) < rows.size()) emit(e);
        }
      });
  return detail::SparseRows::packed(kept.offsets, gather(label, rows.columns, kept.entries),
                                    gather(label, rows.values, kept.entries));
}

// The squared norm of b - A x, by Coppice's product.
double misfit(const detail::SparseRows& rows, const Array<double>& x, const Array<double>& b) {
  const char* label = "coppice::bench::misfit";
  const auto r = allocate<double>(label, rows.size());
  const Halo no_ghosts({Communicator(MPI_COMM_SELF), {}, {}}, {}, {});
  multiply(detail::SlicedMatrix<double>({rows, no_ghosts}), x, r);
  return detail::sum(
      label, length(r), KOKKOS_LAMBDA(Index row) { return (b(row) - r(row)) * (b(row) - r(row)); });
}

template <int D>
Kernel product(const Workload<D>& w) {
  const Index count = w.mesh.cells.owned_vertices;
  return kokkos_kernels_product(w.system.matrix.rows, slice(w.vector(), 0, count),
                                slice(w.vector(), 0, count));
}

// Its colouring is not Coppice's, so the check is only that a sweep smooths. The right-hand side is
// permuted once and not for each sweep.
template <int D>
Kernel gauss_seidel(const Workload<D>& w) {
  const detail::SparseRows rows = owned_block(w.system.matrix.rows);
  const Index n = rows.size();
  const auto b = filled("coppice::bench::b", n, 0.0);
  const auto x = tabulate<double>(
      "coppice::bench::x", n, KOKKOS_LAMBDA(Index row) { return detail::mix(row) % 3 - 1.0; });
  const std::shared_ptr<Handle> handle(new Handle, [](Handle* old) {
    old->destroy_gs_handle();
    delete old;
  });
  handle->create_gs_handle(KokkosSparse::GS_DEFAULT);
  sweeps::gauss_seidel_symbolic(handle.get(), n, n, rows.begins, rows.columns, true);
  sweeps::gauss_seidel_numeric(handle.get(), n, n, rows.begins, rows.columns, rows.values, true);
  const auto sweep = [=](bool has_new_b) {
    sweeps::forward_sweep_gauss_seidel_apply(handle.get(), n, n, rows.begins, rows.columns,
                                             rows.values, x, b, false, has_new_b, 1.0, 1);
  };
  const double before = misfit(rows, x, b);
  sweep(true);
  if (!(misfit(rows, x, b) <= 0.5 * before)) throw Error("Kokkos Kernels' sweep does not smooth");
  return {1.0 * n, bytes_of(rows) + 3 * bytes_of(b), [=] { sweep(false); }};
}

const bool has_kokkos_kernels_benchmarks =
    add("kokkos_kernels/product", product<2>, product<3>) &&
    add("kokkos_kernels/gauss_seidel", gauss_seidel<2>, gauss_seidel<3>);

}  // namespace

Kernel kokkos_kernels_product(const detail::SparseRows& matrix, const Array<double>& x,
                              const Array<double>& y) {
  const detail::SparseRows rows = owned_block(matrix);
  const Matrix theirs("coppice::bench::matrix", rows.size(), rows.size(), length(rows.values),
                      rows.values, rows.begins, rows.columns);
  const auto run = [=] { KokkosSparse::spmv("N", 1.0, theirs, x, 0.0, y); };
  run();
  if (!(misfit(rows, x, y) < 1e-20)) throw Error("Kokkos Kernels' product differs from Coppice's");
  return {1.0 * rows.size(), bytes_of(rows) + bytes_of(x, y), run, {}, 2.0 * length(rows.values)};
}

}  // namespace coppice::bench
