#include <coppice/kernels/sparse/kernel_choice.hpp>

#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/kernels/sparse/incomplete_factors.hpp>
#include <coppice/kernels/sparse/kokkos_kernels.hpp>

#include <fmt/format.h>

namespace coppice::detail {

void check_available(Kernels kernels) {
  if (!is_available(kernels)) kokkos_kernels::refuse();
}

void check_fill(int fill) {
  if (fill >= 0 && fill <= most_ilu_fill) return;
  throw Error(fmt::format("fill is out of range; make it 0 to {}", most_ilu_fill));
}

VectorMap product_with(const SparseMatrix& matrix, Kernels kernels, RowForm form) {
  if (kernels == Kernels::kokkos_kernels) return kokkos_kernels::product(single_unknowns(matrix));
  if (matrix.rows.block() > 1) {
    const GhostExchange exchange(matrix.halo.widened(matrix.rows.block()));
    return [a = BlockMatrix<double>(matrix, exchange)](const auto& x, const auto& y) {
      multiply(a, x, y);
    };
  }
  return
      [a = SlicedMatrix<double>(matrix, form)](const auto& x, const auto& y) { multiply(a, x, y); };
}

VectorMap incomplete_inverse(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed, int fill,
                             Kernels kernels) {
  if (kernels == Kernels::kokkos_kernels) {
    return kokkos_kernels::incomplete_inverse(
        owned_block(single_unknowns(matrix, &fixed, Zeros::kept)), fixed, fill);
  }
  return [factors = std::make_shared<IncompleteFactors>(matrix, fixed, fill)](
             const auto& b, const auto& x) { factors->apply(b, x); };
}

}  // namespace coppice::detail
