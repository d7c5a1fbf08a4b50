#include <coppice/kernels/smoothers.hpp>

namespace coppice::detail {
namespace {

// For each place, 1 over its row's sum of magnitudes.
Array<float> inverse_row_sums(const SlicedRows<float>& rows, const Array<std::uint8_t>& frozen) {
  return tabulate<float>(
      "coppice::kernels::polynomial_scaling", rows.places(), KOKKOS_LAMBDA(Index place) {
        const std::size_t begin = rows.begin(place);
        double negative = 0;
        for (std::size_t e = begin + slice_height; e < rows.end(place); e += slice_height) {
          const double value = rows.values(e);
          negative += math::fabs(value) - value;
        }
        const auto inverse = static_cast<float>(1 / (rows.values(begin) + negative));
        return frozen(rows.columns(begin)) != 0 ? 0 : inverse;
      });
}

Array<float> by_row(const SlicedRows<float>& rows, const Array<float>& by_place) {
  const char* label = "coppice::kernels::polynomial_scaling";
  auto result = allocate<float>(label, rows.count);
  for_each(
      label, rows.count,
      KOKKOS_LAMBDA(Index place) { result(rows.columns(rows.begin(place))) = by_place(place); });
  return result;
}

void first_step(const Array<float>& scaling, double step_length, const Array<double>& b,
                const Array<double>& x) {
  for_each(
      "coppice::kernels::polynomial_start", length(scaling),
      KOKKOS_LAMBDA(Index i) { x(i) = step_length * scaling(i) * b(i); });
}

// One Jacobi step for each root of the polynomial, which is stable at the low degrees that smooth.
class Polynomial : public Smoother {
 public:
  Polynomial(const SlicedMatrix<float>& matrix, const Array<std::uint8_t>& frozen,
             std::vector<double> roots)
      : matrix_(matrix),
        scaling_(inverse_row_sums(matrix.rows, frozen)),
        row_scaling_(by_row(matrix.rows, scaling_)),
        roots_(std::move(roots)) {}

  void presmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    first_step(row_scaling_, 1 / (roots_.front() * matrix_.rows.unit), b, x);
    run_steps(1, b, x, spare);
  }

  void postsmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    run_steps(0, b, x, spare);
  }

 private:
  void run_steps(std::size_t first, const Array<double>& b, Array<double>& x,
                 Array<double>& spare) const {
    for (std::size_t k = first; k < roots_.size(); ++k) {
      relax(matrix_, 1 / roots_[k], scaling_, b, x, spare);
      std::swap(x, spare);
    }
  }

  SlicedMatrix<float> matrix_;
  Array<float> scaling_;
  Array<float> row_scaling_;
  std::vector<double> roots_;
};

}  // namespace

std::unique_ptr<Smoother> chebyshev_smoother(const SlicedMatrix<float>& matrix,
                                             const Array<std::uint8_t>& frozen, int degree,
                                             double lowest) {
  std::vector<double> roots(degree);
  for (int k = 0; k < degree; ++k) {
    roots[k] = (1 + lowest + (1 - lowest) * std::cos(std::acos(-1.0) * (k + 0.5) / degree)) / 2;
  }
  return std::make_unique<Polynomial>(matrix, frozen, roots);
}

std::unique_ptr<Smoother> jacobi_smoother(const SlicedMatrix<float>& matrix,
                                          const Array<std::uint8_t>& frozen, int sweeps,
                                          double lowest) {
  return std::make_unique<Polynomial>(matrix, frozen,
                                      std::vector<double>(sweeps, (1 + lowest) / 2));
}

}  // namespace coppice::detail
