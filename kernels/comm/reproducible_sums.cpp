#include <coppice/kernels/comm/reproducible_sums.hpp>

namespace coppice {

double reproducible_sum(const Communicator& comm, const Array<double>& values) {
  return reproducible_sum(
      comm, "coppice::kernels::sum", length(values), KOKKOS_LAMBDA(Index i) { return values(i); });
}

double reproducible_dot(const Communicator& comm, const Array<double>& x, const Array<double>& y) {
  comm.together([&] {
    if (length(y) >= length(x)) return;
    detail::check_length("values of y", length(y), length(x), "values of x");
  });
  return reproducible_sum(
      comm, "coppice::kernels::dot", length(x), KOKKOS_LAMBDA(Index i) { return x(i) * y(i); });
}

}  // namespace coppice
