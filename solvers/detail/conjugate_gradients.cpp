#include <coppice/solvers/detail/conjugate_gradients.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/kernels/sliced_matrix.hpp>

#include <fmt/format.h>

namespace coppice::detail {

Convergence conjugate_gradients(const LinearSystem& system, const Preconditioner& preconditioner,
                                const Array<double>& u, Tolerance tolerance, int max_iterations) {
  const char* label = "coppice::solvers::cg_vectors";
  const SparseMatrix& matrix = system.matrix;
  // Slicing costs about four products. A solve from the last mesh's solution needs three.
  const Array<Index> border = tolerance.energy > 0 ? border_rows(matrix) : Array<Index>{};
  const auto sliced =
      tolerance.energy > 0 ? nullptr : std::make_unique<SlicedMatrix<double>>(matrix);
  const auto apply_matrix = [&](const Array<double>& x, const Array<double>& y) {
    sliced ? multiply(*sliced, x, y) : multiply(matrix, border, x, y);
  };
  const Communicator& comm = matrix.halo.routes().comm;
  const Index n = matrix.rows.size();
  const Array<std::uint8_t> fixed = system.fixed;
  const Array<double> load = system.load;
  const auto r = allocate<double>(label, n);
  const auto z = allocate<double>(label, n);  // Also holds A p.
  const auto p = filled(label, matrix.column_count(), 0.0);
  const Array<double> workspace = sum_workspace(n);

  apply_matrix(u, z);
  const double initial = comm.sum(sum(
      "coppice::solvers::cg_residual", n, workspace, KOKKOS_LAMBDA(Index i) {
        r(i) = fixed(i) != 0 ? 0 : load(i) - z(i);
        return r(i) * r(i);
      }));

  Convergence result;
  double squared_norm = initial;
  double last_rz = 0;
  double last_gain = 0;
  while (!is_finite(squared_norm) ||
         squared_norm > tolerance.reduction * tolerance.reduction * initial) {
    if (!is_finite(squared_norm)) {
      throw Error("the linear solver overflowed; scale the coefficients and data nearer to 1",
                  Error::Kind::limit);
    }
    if (result.iterations == max_iterations) {
      throw Error(
          fmt::format("after {} iterations the linear solver has reduced the residual only to "
                      "{:.2g}; improve the shape of the mesh's cells, or allow more "
                      "iterations",
                      max_iterations, std::sqrt(squared_norm / initial)),
          Error::Kind::limit);
    }
    preconditioner(r, z);
    const double rz = comm.sum(sum(
        "coppice::solvers::cg_rz", n, workspace, KOKKOS_LAMBDA(Index i) { return r(i) * z(i); }));
    const double beta = result.iterations == 0 ? 0 : rz / last_rz;
    for_each(
        "coppice::solvers::cg_direction", n, KOKKOS_LAMBDA(Index i) { p(i) = z(i) + beta * p(i); });
    apply_matrix(p, z);
    const double alpha = rz / comm.sum(sum(
                                  "coppice::solvers::cg_curvature", n, workspace,
                                  KOKKOS_LAMBDA(Index i) { return p(i) * z(i); }));
    squared_norm = comm.sum(sum(
        "coppice::solvers::cg_update", n, workspace, KOKKOS_LAMBDA(Index i) {
          u(i) += alpha * p(i);
          r(i) = fixed(i) != 0 ? 0 : r(i) - alpha * z(i);
          return r(i) * r(i);
        }));
    ++result.iterations;

    // The step took `gain` off the squared energy norm of the error. If the gains go on shrinking
    // as they did, what is left is their geometric sum.
    const double gain = alpha * rz;
    if (gain < last_gain) {
      const double left = gain / std::sqrt(last_gain - gain);
      if (left <= tolerance.energy) {
        result.energy_error = left;
        break;
      }
    }
    last_gain = gain;
    last_rz = rz;
  }
  matrix.halo.update(u);
  return result;
}

}  // namespace coppice::detail
