// What a build without Kokkos Kernels has in its place.
#include <coppice/kernels/sparse/kokkos_kernels.hpp>

namespace coppice {

#ifdef COPPICE_HAS_KOKKOS_KERNELS
bool is_available(Kernels /*kernels*/) {
  return true;
}
#else
bool is_available(Kernels kernels) {
  return kernels == Kernels::coppice;
}
#endif

namespace detail::kokkos_kernels {

void refuse() {
  throw Error(
      "this build has no Kokkos Kernels; choose the kernels 'coppice', or install it beside Kokkos "
      "and build again");
}

#ifndef COPPICE_HAS_KOKKOS_KERNELS
VectorMap product(const SparseMatrix& /*matrix*/) {
  refuse();
}

std::unique_ptr<Relaxation> gauss_seidel(const SparseMatrix& /*matrix*/,
                                         const Array<std::uint8_t>& /*frozen*/, int /*sweeps*/) {
  refuse();
}

VectorMap incomplete_inverse(const SparseMatrix& /*matrix*/, const Array<std::uint8_t>& /*fixed*/,
                             int /*fill*/) {
  refuse();
}

Array<Index> colour(const Array<Index>& /*offsets*/, const Array<Index>& /*neighbours*/) {
  refuse();
}
#endif

}  // namespace detail::kokkos_kernels
}  // namespace coppice
