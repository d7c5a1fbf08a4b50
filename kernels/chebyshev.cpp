#include <coppice/kernels/chebyshev.hpp>

namespace coppice::detail {
namespace {

Array<double> inverse_row_sums(const SparseRows& rows, const Array<std::uint8_t>& frozen) {
  return tabulate<double>(
      "coppice::kernels::chebyshev_scaling", rows.size(), KOKKOS_LAMBDA(Index i) {
        double sum = 0;
        for (Index e = rows.begin(i); e < rows.end(i); ++e) sum += math::fabs(rows.values(e));
        return frozen(i) != 0 ? 0.0 : 1 / sum;
      });
}

void step(const SparseMatrix& matrix, const Array<double>& scaling, double step_length,
          const Array<double>& b, const Array<double>& x, const Array<double>& next) {
  with_product(
      "coppice::kernels::chebyshev_step", matrix, x, KOKKOS_LAMBDA(Index i, double product) {
        next(i) = x(i) + step_length * scaling(i) * (b(i) - product);
      });
}

}  // namespace

Chebyshev::Chebyshev(const SparseMatrix& matrix, const Array<std::uint8_t>& frozen, int degree,
                     double lowest)
    : matrix_(matrix), scaling_(inverse_row_sums(matrix.rows, frozen)) {
  for (int k = 0; k < degree; ++k) {
    const double root = std::cos(std::acos(-1.0) * (k + 0.5) / degree);
    step_lengths_.push_back(2 / (1 + lowest + (1 - lowest) * root));
  }
}

void Chebyshev::run_steps(std::size_t first, const Array<double>& b, Array<double>& x,
                          Array<double>& spare) const {
  for (std::size_t k = first; k < step_lengths_.size(); ++k) {
    step(matrix_, scaling_, step_lengths_[k], b, x, spare);
    std::swap(x, spare);
  }
}

void Chebyshev::smooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const {
  run_steps(0, b, x, spare);
}

void Chebyshev::smooth_from_zero(const Array<double>& b, Array<double>& x,
                                 Array<double>& spare) const {
  const Array<double> scaling = scaling_;
  const double step_length = step_lengths_.front();
  for_each(
      "coppice::kernels::chebyshev_start", length(scaling),
      KOKKOS_LAMBDA(Index i) { x(i) = step_length * scaling(i) * b(i); });
  run_steps(1, b, x, spare);
}

}  // namespace coppice::detail
