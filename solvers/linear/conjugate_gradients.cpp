#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/krylov.hpp>

namespace coppice::detail {

Convergence conjugate_gradients(const KrylovSpace& space, const Preconditioner& preconditioner,
                                const Array<double>& u, Tolerance tolerance) {
  const Equations& system = space.system();
  const Index n = length(system.load);
  const Array<std::uint8_t> fixed = system.fixed;
  const Array<double> r = space.vector(0);
  const Array<double> z = space.with_ghosts(1);
  const Array<double> p = space.with_ghosts(2);
  const Array<double> product = preconditioner.varies ? space.vector(3) : z;
  const double initial = space.residual(u, r);

  Convergence result;
  double squared_norm = initial;
  double last_rz = 0;
  double last_gain = 0;
  double curvature = 0;
  while (space.must_go_on(squared_norm, initial, tolerance.reduction, result)) {
    preconditioner.apply(r, z);
    const double rz = space.dot(r, z);
    // The flexible form makes the direction conjugate to the last one outright.
    const double beta = result.iterations == 0  ? 0
                        : preconditioner.varies ? -space.dot(z, product) / curvature
                                                : rz / last_rz;
    combine(1, slice(z, 0, n), beta, p);
    space.multiply(p, product);
    curvature = space.dot(p, product);
    if (rz <= 0 || curvature <= 0) {
      throw Error(
          std::string(
              "conjugate gradients broke down, since the matrix or its preconditioner is not "
              "positive definite to working precision; ") +
              system.remedy,
          Error::Kind::limit);
    }
    const double alpha = rz / curvature;
    squared_norm = global_sum(
        system.comm(), "coppice::solvers::cg_update", n, KOKKOS_LAMBDA(Index i) {
          u(i) += alpha * p(i);
          r(i) = fixed(i) != 0 ? 0 : r(i) - alpha * product(i);
          return r(i) * r(i);
        });
    ++result.iterations;

    // The step took `gain` off the squared energy norm of the error. If the gains go on shrinking
    // as they did, what is left is their geometric sum.
    const double gain = alpha * rz;
    if (gain < last_gain) {
      const double left = gain / std::sqrt(last_gain - gain);
      if (left <= tolerance.energy) {
        result.energy_error = left;
        result.reduction = std::sqrt(squared_norm / initial);
        break;
      }
    }
    last_gain = gain;
    last_rz = rz;
  }
  space.update_ghosts(u);
  return result;
}

}  // namespace coppice::detail
