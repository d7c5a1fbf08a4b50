#include <coppice/solvers/linear/krylov.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/kernel_choice.hpp>

#include <fmt/format.h>

namespace coppice::detail {

namespace {

double squared_terms_of(const Communicator& comm, const SparseRows& rows, const Array<double>& u) {
  const int block = rows.block();
  return global_sum(
      comm, "coppice::solvers::krylov_noise", rows.size() * block, KOKKOS_LAMBDA(Index i) {
        double size = 0;
        for (Index e = rows.begin(i / block); e < rows.end(i / block); ++e) {
          for (int k = 0; k < block; ++k) {
            size += math::fabs(rows.at(e)[i % block * block + k] * u(rows.columns(e) * block + k));
          }
        }
        return size * size;
      });
}

VectorMap compressed_product(const SparseMatrix& matrix) {
  return [matrix, border = border_rows(matrix)](const auto& x, const auto& y) {
    multiply(matrix, border, x, y);
  };
}

}  // namespace

Equations Equations::of(const LinearSystem& system, Kernels kernels, bool few_products) {
  SparseMatrix matrix = system.matrix;
  // Kokkos Kernels takes the number of columns from the halo.
  if (kernels == Kernels::coppice && system.coupled_ghosts) matrix.halo = *system.coupled_ghosts;
  const bool stays = few_products && kernels == Kernels::coppice && matrix.rows.block() == 1;
  return {system.kind,
          system.load,
          system.fixed,
          system.matrix.halo.widened(matrix.rows.block()),
          stays ? compressed_product(matrix) : product_with(matrix, kernels),
          [comm = system.comm(), rows = matrix.rows](const Array<double>& u) {
            return squared_terms_of(comm, rows, u);
          }};
}

KrylovSpace::KrylovSpace(Equations equations, int max_iterations, std::optional<int> pause)
    : system_(std::move(equations)), max_iterations_(max_iterations), pause_(pause) {}

Array<double> KrylovSpace::with_ghosts(std::size_t k) const {
  if (k >= vectors_.size()) vectors_.resize(k + 1);
  if (length(vectors_[k]) != system_.vector_length()) {
    vectors_[k] = allocate<double>("coppice::solvers::krylov_vectors", system_.vector_length());
    clear(vectors_[k], length(system_.load));
  }
  return vectors_[k];
}

Array<double> KrylovSpace::vector(std::size_t k) const {
  return slice(with_ghosts(k), 0, system_.load.extent(0));
}

double KrylovSpace::residual(const Array<double>& u, const Array<double>& r) const {
  const Array<std::uint8_t> fixed = system_.fixed;
  const Array<double> load = system_.load;
  multiply(u, r);
  return global_sum(
      system_.comm(), "coppice::solvers::krylov_residual", length(load), KOKKOS_LAMBDA(Index i) {
        r(i) = fixed(i) != 0 ? 0 : load(i) - r(i);
        return r(i) * r(i);
      });
}

double KrylovSpace::dot(const Array<double>& x, const Array<double>& y) const {
  return global_sum(
      system_.comm(), "coppice::solvers::krylov_dot", length(system_.load),
      KOKKOS_LAMBDA(Index i) { return x(i) * y(i); });
}

double KrylovSpace::squared_noise(const Array<double>& u) const {
  return 1e-26 * system_.squared_terms(u);
}

bool KrylovSpace::must_go_on(double squared_norm, double initial, double reduction,
                             Convergence& so_far) const {
  if (!is_finite(squared_norm)) {
    throw Error("the linear solver overflowed; scale the coefficients and data nearer to 1",
                Error::Kind::limit);
  }
  so_far.reduction = initial > 0 ? std::sqrt(squared_norm / initial) : 0;
  if (squared_norm <= reduction * reduction * initial) return false;
  so_far.has_paused = pause_ && so_far.iterations >= *pause_;
  if (so_far.has_paused) return false;
  if (so_far.iterations < max_iterations_) return true;
  const char* fix = "improve the shape of the mesh's cells";
  if (system_.kind == MatrixKind::indefinite) fix = "make the reaction less negative";
  if (system_.kind == MatrixKind::nonsymmetric) fix = "give every inflow a 'dirichlet' value";
  throw Error(fmt::format("after {} iterations the linear solver has reduced the residual only to "
                          "{:.2g}; {}, or raise max_iterations under [solver]",
                          so_far.iterations, so_far.reduction, fix),
              Error::Kind::limit);
}

void KrylovSpace::update_ghosts(const Array<double>& u) const {
  system_.halo.update(u);
}

}  // namespace coppice::detail
