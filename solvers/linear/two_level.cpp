#include <coppice/solvers/linear/two_level.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* lanczos_label = "coppice::solvers::lanczos";

// Of the symmetric tridiagonal matrix with this diagonal, and these squares before it, by bisection
// on Sturm's sequence.
double greatest_of_tridiagonal(const std::vector<double>& diagonal,
                               const std::vector<double>& squares) {
  const auto is_above_all = [&](double x) {
    double pivot = 1;
    for (std::size_t k = 0; k < diagonal.size() && pivot > 0; ++k) {
      pivot = x - diagonal[k] - squares[k] / pivot;
    }
    return pivot > 0;
  };
  double high = 1;
  while (!is_above_all(high) && high < 1e6) high *= 2;
  for (double step = high / 4; step > 1e-3; step /= 2) high -= is_above_all(high - step) ? step : 0;
  return high;
}

void scale_by(double factor, const Array<double>& scales, const Array<double>& r,
              const Array<double>& z) {
  for_each(
      "coppice::solvers::jacobi_step", length(scales),
      KOKKOS_LAMBDA(Index i) { z(i) = factor * scales(i) * r(i); });
}

// step = kept * step + factor * scales * (b - product), and x += step.
void take_chebyshev_step(double kept, double factor, const Array<double>& scales,
                         const Array<double>& b, const Array<double>& product,
                         const Array<double>& step, const Array<double>& x) {
  for_each(
      "coppice::solvers::chebyshev_step", length(scales), KOKKOS_LAMBDA(Index i) {
        step(i) = (kept == 0 ? 0 : kept * step(i)) + factor * scales(i) * (b(i) - product(i));
        x(i) += step(i);
      });
}

void subtract_from(const Array<double>& b, const Array<std::uint8_t>& fixed,
                   const Array<double>& product) {
  for_each(
      "coppice::solvers::cycle_residual", length(fixed),
      KOKKOS_LAMBDA(Index i) { product(i) = fixed(i) != 0 ? 0 : b(i) - product(i); });
}

}  // namespace

// The coefficients of conjugate gradients give Lanczos' matrix.
double greatest_eigenvalue(const Equations& equations, const Array<double>& inverse_diagonal,
                           const Array<std::uint64_t>& names) {
  constexpr int steps = 10;
  const Index count = length(inverse_diagonal);
  const Index block = count / max(length(names), 1);
  const auto r = tabulate<double>(
      lanczos_label, count, KOKKOS_LAMBDA(Index i) {
        const double random =
            static_cast<double>(mix(names(i / block) + i % block) >> 11U) - 0x1p52;
        return inverse_diagonal(i) > 0 ? 0x1p-52 * random / math::sqrt(inverse_diagonal(i)) : 0;
      });
  const auto p = filled(lanczos_label, equations.vector_length(), 0.0);
  const auto product = filled(lanczos_label, count, 0.0);
  std::vector<double> diagonal;
  std::vector<double> squares;
  double alpha = 0;
  double first_rz = 0;
  double last_rz = 0;
  for (int k = 0; k < steps; ++k) {
    const double rz = global_sum(
        equations.comm(), lanczos_label, count, KOKKOS_LAMBDA(Index i) {
          r(i) -= alpha * product(i);
          return r(i) * r(i) * inverse_diagonal(i);
        });
    if (k == 0) first_rz = rz;
    if (!(rz > 1e-20 * first_rz)) break;
    const double beta = k == 0 ? 0 : rz / last_rz;
    for_each(
        lanczos_label, count,
        KOKKOS_LAMBDA(Index i) { p(i) = inverse_diagonal(i) * r(i) + beta * p(i); });
    equations.multiply(p, product);
    const double curvature = global_sum(
        equations.comm(), lanczos_label, count,
        KOKKOS_LAMBDA(Index i) { return p(i) * product(i); });
    if (!(curvature > 0)) break;
    diagonal.push_back(curvature / rz + (k == 0 ? 0 : beta / alpha));
    squares.push_back(k == 0 ? 0 : beta / (alpha * alpha));
    alpha = rz / curvature;
    last_rz = rz;
  }
  return greatest_of_tridiagonal(diagonal, squares);
}

Array<double> inverted_diagonal(const Array<double>& diagonal, const Array<std::uint8_t>& fixed) {
  return tabulate<double>(
      "coppice::solvers::inverse_diagonal", length(fixed),
      KOKKOS_LAMBDA(Index i) { return fixed(i) != 0 ? 0 : 1 / diagonal(i); });
}

OperatorSmoother::OperatorSmoother(Equations equations, Array<double> inverse_diagonal,
                                   double greatest, int sweeps)
    : equations_(std::move(equations)),
      inverse_diagonal_(std::move(inverse_diagonal)),
      greatest_(1.05 * greatest),
      sweeps_(sweeps),
      product_(allocate<double>("coppice::solvers::smoother_vectors", length(inverse_diagonal_))),
      step_(allocate<double>("coppice::solvers::smoother_vectors", length(inverse_diagonal_))) {}

void OperatorSmoother::smooth(const Array<double>& b, const Array<double>& x,
                              bool from_zero) const {
  const double centre = 0.55 * greatest_;
  const double radius = 0.45 * greatest_;
  if (from_zero) {
    scale_by(1 / centre, inverse_diagonal_, b, step_);
    combine(1, step_, 0, x);
  } else {
    equations_.multiply(x, product_);
    take_chebyshev_step(0, 1 / centre, inverse_diagonal_, b, product_, step_, x);
  }
  double rho = radius / centre;
  for (int sweep = 1; sweep < sweeps_; ++sweep) {
    const double next = 1 / (2 * centre / radius - rho);
    equations_.multiply(x, product_);
    take_chebyshev_step(next * rho, 2 * next / radius, inverse_diagonal_, b, product_, step_, x);
    rho = next;
  }
}

Array<double> OperatorSmoother::residual(const Array<double>& b, const Array<double>& x) const {
  equations_.multiply(x, product_);
  subtract_from(b, equations_.fixed, product_);
  return product_;
}

Preconditioner additive_two_level(const Array<double>& inverse_diagonal,
                                  const Preconditioner& coarse) {
  return {[=](const Array<double>& r, const Array<double>& z) {
            scale_by(1, inverse_diagonal, r, z);
            coarse.apply(r, z);
          },
          coarse.varies};
}

Preconditioner multiplicative_two_level(const OperatorSmoother& smoother,
                                        const Preconditioner& coarse) {
  return {[=](const Array<double>& r, const Array<double>& z) {
            smoother.smooth(r, z, true);
            coarse.apply(smoother.residual(r, z), z);
            smoother.smooth(r, z, false);
          },
          coarse.varies};
}

}  // namespace coppice::detail
