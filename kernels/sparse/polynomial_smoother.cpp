#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/sparse/relaxation.hpp>

namespace coppice::detail {
namespace {

// The diagonal's sign goes with its row's sum of magnitudes.
template <class Real>
KOKKOS_FORCEINLINE_FUNCTION Real signed_like(Real diagonal, Real others) {
  return diagonal < 0 ? diagonal - others : diagonal + others;
}

// 1 over what each row is divided by: for each place, and for each row.
template <class Value>
std::pair<Array<Value>, Array<Value>> inverse_place_sums(const SlicedRows<Value>& rows,
                                                         const Array<std::uint8_t>& frozen,
                                                         bool by_diagonal) {
  const char* label = "coppice::kernels::polynomial_scaling";
  auto result = allocate<Value>(label, rows.places());
  auto by_row = allocate<Value>(label, rows.count);
  for_each(
      label, rows.places() / lane_count, KOKKOS_LAMBDA(Index task) {
        const Index place = task * lane_count;
        const std::size_t begin = rows.begin(place);
        prefetch(rows.columns.data() + rows.begin(min(place + 64, rows.count - 1)));
        const double counted = rows.form == RowForm::plain ? 0 : 1;  // In the first value.
        Lanes rest{};
        for (std::size_t e = begin + slice_height; e < rows.end(place); e += slice_height) {
          prefetch(rows.values.data() + e + 512);
          const Lanes values = load_lanes(&rows.values(e));
          rest += (by_diagonal ? Lanes{} : max(values, -values)) - counted * values;
        }
        const Lanes first = load_lanes(&rows.values(begin));
        const Lanes inverse =
            1 / (rows.form == RowForm::plain ? signed_like(first, rest) : first + rest);
        for (int l = 0; l < lane_count; ++l) {
          const bool is_free = frozen(rows.columns(begin + l)) == 0;
          const Value choices[2] = {0, static_cast<Value>(lane(inverse, l))};
          by_row(rows.columns(begin + l)) = result(place + l) = choices[static_cast<int>(is_free)];
        }
      });
  return {result, by_row};
}

template <class Value>
void first_step(const SlicedMatrix<Value>& matrix, const Array<Value>& scaling, double root,
                const Array<double>& b, const Array<double>& x) {
  const double step_length = 1 / (root * matrix.rows.unit);
  for_each(
      "coppice::kernels::polynomial_start", length(scaling),
      KOKKOS_LAMBDA(Index i) { x(i) = step_length * scaling(i) * b(i); });
}

// For each row, the inverse of the free part of its diagonal block, over the bound.
Array<double> inverse_blocks(const SparseRows& rows, const Array<std::uint8_t>& frozen) {
  const char* label = "coppice::kernels::polynomial_scaling";
  const int n = rows.block();
  auto result = allocate<double>(label, static_cast<std::size_t>(rows.size()) * rows.width);
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index row) {
        double* const a = &result(static_cast<std::size_t>(row) * rows.width);
        for (int k = 0; k < rows.width; ++k) {
          const bool is_free = frozen(row * n + k / n) == 0 && frozen(row * n + k % n) == 0;
          a[k] = is_free ? (n + 1) * rows.at(rows.begin(row))[k] : 0;
        }
        for (int p = 0; p < n; ++p) {  // Gauss-Jordan, in place.
          if (frozen(row * n + p) != 0) continue;
          const double inverse = 1 / a[p * n + p];
          a[p * n + p] = 1;
          for (int j = 0; j < n; ++j) a[p * n + j] *= inverse;
          for (int i = 0; i < n; ++i) {
            if (i == p) continue;
            const double factor = a[i * n + p];
            a[i * n + p] = 0;
            for (int j = 0; j < n; ++j) a[i * n + j] -= factor * a[p * n + j];
          }
        }
      });
  return result;
}

// A matrix that is known only by its product.
struct ProductMatrix {
  VectorMap multiply;
  int block;
};

Ghosts relax(const ProductMatrix& matrix, double step, const Array<double>& scaling,
             const Array<double>& b, const Array<double>& x, const Array<double>& next,
             Ghosts /*ghosts*/) {
  const int n = matrix.block;
  matrix.multiply(x, next);
  if (n == 1) {
    for_each(
        "coppice::kernels::relax_by_product", length(scaling),
        KOKKOS_LAMBDA(Index i) { next(i) = x(i) + step * scaling(i) * (b(i) - next(i)); });
    return Ghosts::stale;
  }
  for_each(
      "coppice::kernels::relax_by_product", static_cast<Index>(scaling.extent(0) / n / n),
      KOKKOS_LAMBDA(Index row) {
        double defects[3] = {};
        for (int j = 0; j < n; ++j) defects[j] = b(row * n + j) - next(row * n + j);
        for (Index i = row * n; i < (row + 1) * n; ++i) {
          double change = 0;
          for (int j = 0; j < n; ++j)
            change += scaling(static_cast<std::size_t>(i) * n + j) * defects[j];
          next(i) = x(i) + step * change;
        }
      });
  return Ghosts::stale;
}

void first_step_by_blocks(int n, const Array<double>& scaling, double root, const Array<double>& b,
                          const Array<double>& x) {
  for_each(
      "coppice::kernels::polynomial_start", static_cast<Index>(scaling.extent(0) / n / n),
      KOKKOS_LAMBDA(Index row) {
        for (Index i = row * n; i < (row + 1) * n; ++i) {
          double sum = 0;
          for (int j = 0; j < n; ++j)
            sum += scaling(static_cast<std::size_t>(i) * n + j) * b(row * n + j);
          x(i) = sum / root;
        }
      });
}

// One Jacobi step for each root of the polynomial, which is stable at the low degrees that smooth.
template <class Matrix, class Scale>
class PolynomialSteps : public Relaxation {
 public:
  PolynomialSteps(Matrix matrix, Array<Scale> scaling, Array<Scale> row_scaling,
                  std::vector<double> roots)
      : matrix_(std::move(matrix)),
        scaling_(std::move(scaling)),
        row_scaling_(std::move(row_scaling)),
        roots_(std::move(roots)) {}

  void presmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    presmooth_in_cycle(nullptr, b, x, spare);
  }

  void postsmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    postsmooth_in_cycle(Ghosts::stale, b, x, spare);
  }

  Ghosts presmooth_in_cycle(const Restricted* restricted, const Array<double>& b, Array<double>& x,
                            Array<double>& spare) const override {
    return run_steps(1, start(restricted, b, x), b, x, spare);
  }

  Ghosts postsmooth_in_cycle(Ghosts ghosts, const Array<double>& b, Array<double>& x,
                             Array<double>& spare) const override {
    return run_steps(0, ghosts, b, x, spare);
  }

 private:
  // The first step, from zero.
  [[nodiscard]] Ghosts start(const Restricted* restricted, const Array<double>& b,
                             const Array<double>& x) const {
    if (restricted != nullptr) {
      const auto& [restriction, finer, ghosts] = *restricted;
      if constexpr (std::is_same_v<Matrix, SlicedMatrix<float>>) {
        return multiply_and_scale(restriction, finer, b, 1 / (roots_.front() * matrix_.rows.unit),
                                  row_scaling_, x, ghosts);
      } else {
        multiply(restriction, finer, b, ghosts);
      }
    }
    if constexpr (std::is_same_v<Matrix, SlicedMatrix<Scale>>) {
      first_step(matrix_, row_scaling_, roots_.front(), b, x);
    } else {
      first_step_by_blocks(matrix_.block, row_scaling_, roots_.front(), b, x);
    }
    return Ghosts::stale;
  }

  Ghosts run_steps(std::size_t first, Ghosts ghosts, const Array<double>& b, Array<double>& x,
                   Array<double>& spare) const {
    for (std::size_t k = first; k < roots_.size(); ++k) {
      ghosts = relax(matrix_, 1 / roots_[k], scaling_, b, x, spare, ghosts);
      std::swap(x, spare);
    }
    return ghosts;
  }

  Matrix matrix_;
  Array<Scale> scaling_;  // In the matrix's order of rows.
  Array<Scale> row_scaling_;
  std::vector<double> roots_;
};

}  // namespace

Array<double> inverse_row_sums(const SparseRows& rows, const Array<std::uint8_t>& frozen,
                               bool by_diagonal) {
  return tabulate<double>(
      "coppice::kernels::polynomial_scaling", rows.size(), KOKKOS_LAMBDA(Index row) {
        double rest = 0;
        for (Index e = rows.begin(row) + 1; e < rows.end(row) && !by_diagonal; ++e) {
          rest += math::fabs(rows.values(e));
        }
        return frozen(row) != 0 ? 0 : 1 / signed_like(rows.values(rows.begin(row)), rest);
      });
}

Polynomial Polynomial::chebyshev(int degree, double lowest) {
  std::vector<double> roots(degree);
  for (int k = 0; k < degree; ++k) {
    roots[k] = (1 + lowest + (1 - lowest) * std::cos(std::acos(-1.0) * (k + 0.5) / degree)) / 2;
  }
  return {roots};
}

Polynomial Polynomial::jacobi(int sweeps, double lowest) {
  return {std::vector<double>(sweeps, (1 + lowest) / 2)};
}

template <class Value>
std::unique_ptr<Relaxation> polynomial_smoother(const SlicedMatrix<Value>& matrix,
                                                const Array<std::uint8_t>& frozen,
                                                const Polynomial& polynomial) {
  const auto [by_place, by_row] =
      inverse_place_sums(matrix.rows, frozen, polynomial.divides_by_diagonal);
  return std::make_unique<PolynomialSteps<SlicedMatrix<Value>, Value>>(matrix, by_place, by_row,
                                                                       polynomial.roots);
}

template std::unique_ptr<Relaxation> polynomial_smoother(const SlicedMatrix<float>&,
                                                         const Array<std::uint8_t>&,
                                                         const Polynomial&);
template std::unique_ptr<Relaxation> polynomial_smoother(const SlicedMatrix<double>&,
                                                         const Array<std::uint8_t>&,
                                                         const Polynomial&);

std::unique_ptr<Relaxation> polynomial_smoother(const BlockMatrix<float>& matrix,
                                                const SparseRows& exact,
                                                const Array<std::uint8_t>& frozen,
                                                const Polynomial& polynomial) {
  const Array<double> scaling = inverse_blocks(exact, frozen);
  return std::make_unique<PolynomialSteps<BlockMatrix<float>, double>>(matrix, scaling, scaling,
                                                                       polynomial.roots);
}

std::unique_ptr<Relaxation> polynomial_smoother(const VectorMap& product, const SparseRows& exact,
                                                const Array<std::uint8_t>& frozen,
                                                const Polynomial& polynomial) {
  const Array<double> scaling =
      exact.block() > 1 ? inverse_blocks(exact, frozen)
                        : inverse_row_sums(exact, frozen, polynomial.divides_by_diagonal);
  return std::make_unique<PolynomialSteps<ProductMatrix, double>>(
      ProductMatrix{product, exact.block()}, scaling, scaling, polynomial.roots);
}

}  // namespace coppice::detail
