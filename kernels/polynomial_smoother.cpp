#include <coppice/kernels/smoothers.hpp>

namespace coppice::detail {
namespace {

Array<double> inverse_row_sums(const SparseRows& rows, const Array<std::uint8_t>& frozen) {
  return tabulate<double>(
      "coppice::kernels::polynomial_scaling", rows.size(), KOKKOS_LAMBDA(Index i) {
        double sum = 0;
        for (Index e = rows.begin(i); e < rows.end(i); ++e) sum += math::fabs(rows.values(e));
        return frozen(i) != 0 ? 0.0 : 1 / sum;
      });
}

void step(const SparseMatrix& matrix, const Array<double>& scaling, double step_length,
          const Array<double>& b, const Array<double>& x, const Array<double>& next) {
  with_product(
      "coppice::kernels::polynomial_step", matrix, x, KOKKOS_LAMBDA(Index i, double product) {
        next(i) = x(i) + step_length * scaling(i) * (b(i) - product);
      });
}

void first_step(const Array<double>& scaling, double step_length, const Array<double>& b,
                const Array<double>& x) {
  for_each(
      "coppice::kernels::polynomial_start", length(scaling),
      KOKKOS_LAMBDA(Index i) { x(i) = step_length * scaling(i) * b(i); });
}

// One Jacobi step for each root of the polynomial, which is stable at the low degrees that smooth.
class Polynomial : public Smoother {
 public:
  Polynomial(const SparseMatrix& matrix, const Array<std::uint8_t>& frozen,
             std::vector<double> roots)
      : matrix_(matrix),
        scaling_(inverse_row_sums(matrix.rows, frozen)),
        roots_(std::move(roots)) {}

  void presmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    first_step(scaling_, 1 / roots_.front(), b, x);
    run_steps(1, b, x, spare);
  }

  void postsmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    run_steps(0, b, x, spare);
  }

 private:
  void run_steps(std::size_t first, const Array<double>& b, Array<double>& x,
                 Array<double>& spare) const {
    for (std::size_t k = first; k < roots_.size(); ++k) {
      step(matrix_, scaling_, 1 / roots_[k], b, x, spare);
      std::swap(x, spare);
    }
  }

  SparseMatrix matrix_;
  Array<double> scaling_;
  std::vector<double> roots_;
};

}  // namespace

std::unique_ptr<Smoother> chebyshev_smoother(const SparseMatrix& matrix,
                                             const Array<std::uint8_t>& frozen, int degree,
                                             double lowest) {
  std::vector<double> roots(degree);
  for (int k = 0; k < degree; ++k) {
    roots[k] = (1 + lowest + (1 - lowest) * std::cos(std::acos(-1.0) * (k + 0.5) / degree)) / 2;
  }
  return std::make_unique<Polynomial>(matrix, frozen, roots);
}

std::unique_ptr<Smoother> jacobi_smoother(const SparseMatrix& matrix,
                                          const Array<std::uint8_t>& frozen, int sweeps,
                                          double lowest) {
  return std::make_unique<Polynomial>(matrix, frozen,
                                      std::vector<double>(sweeps, (1 + lowest) / 2));
}

}  // namespace coppice::detail
