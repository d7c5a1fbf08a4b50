// Items are rows, or for the exchange, values received.
#include <coppice/kernels/chebyshev.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

template <int D>
Kernel product(const Workload<D>& w) {
  const auto x = w.vector();
  const auto y = w.vector();
  const detail::SparseMatrix& matrix = w.system.matrix;
  return {1.0 * matrix.rows.size(), bytes_of(matrix.rows) + bytes_of(x, y),
          [=] { multiply(matrix, x, y); }};
}

// One step: the matrix, the scaling, b, and x both read and written.
template <int D>
Kernel chebyshev(const Workload<D>& w) {
  const detail::SparseMatrix& matrix = w.system.matrix;
  const detail::Chebyshev smoother(matrix, w.system.fixed, 1, 0.2);
  return {1.0 * matrix.rows.size(), bytes_of(matrix.rows) + 4 * bytes_of(w.system.load),
          [smoother, b = w.system.load, x = w.vector(), spare = w.vector()]() mutable {
            smoother.smooth(b, x, spare);
          }};
}

// Each value is read, packed, received and stored. One rank has nothing to exchange.
template <int D>
Kernel halo_exchange(const Workload<D>& w) {
  const Halo& halo = w.mesh.vertex_halo;
  return {1.0 * length(halo.targets()), 5 * bytes_of(halo.sources(), halo.targets()),
          [halo, x = w.vector()] { halo.update(x); }};
}

const bool added = add("kernels/product", product<2>, product<3>) &&
                   add("kernels/chebyshev", chebyshev<2>, chebyshev<3>) &&
                   add("kernels/halo_exchange", halo_exchange<2>, halo_exchange<3>);

}  // namespace
}  // namespace coppice::bench
