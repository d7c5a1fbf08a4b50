#include <coppice/kernels/sparse/relaxation.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/graph/pattern_checks.hpp>
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/kernels/sparse/kernel_choice.hpp>
#include <coppice/kernels/sparse/kokkos_kernels.hpp>

namespace coppice::detail {
namespace {

constexpr const char* relaxation_label = "coppice::kernels::set_up_smoother";

Polynomial polynomial_of(const RelaxationSettings& settings) {
  if (settings.kind == SmootherKind::chebyshev) {
    return Polynomial::chebyshev(settings.sweeps, settings.lowest);
  }
  if (!settings.damping) return Polynomial::jacobi(settings.sweeps, settings.lowest);
  return {std::vector<double>(settings.sweeps, 1 / *settings.damping), true};
}

// Whether the smoother needs no sliced matrix of its own.
bool is_by_product(const RelaxationSettings& settings) {
  return settings.kernels != Kernels::coppice || settings.kind == SmootherKind::ilu;
}

std::unique_ptr<Relaxation> smoother_by_product(const SparseMatrix& matrix,
                                                const VectorMap& product,
                                                const Array<std::uint8_t>& frozen,
                                                const RelaxationSettings& settings) {
  if (settings.kind == SmootherKind::gauss_seidel) {
    return kokkos_kernels::gauss_seidel(single_unknowns(matrix), frozen, settings.sweeps);
  }
  if (settings.kind != SmootherKind::ilu) {
    return polynomial_smoother(product, matrix.rows, frozen, polynomial_of(settings));
  }
  return richardson_smoother(
      product, incomplete_inverse(matrix, frozen, settings.fill, settings.kernels),
      matrix.halo.widened(matrix.rows.block()), length(frozen), settings.sweeps);
}

// Zeros are kept, as the pattern must stay symmetric.
std::unique_ptr<Relaxation> pointwise_gauss_seidel(const SparseMatrix& matrix,
                                                   const Array<std::uint8_t>& frozen, int sweeps,
                                                   const Array<std::uint64_t>& priorities) {
  const int block = matrix.rows.block();
  const auto for_unknowns = tabulate<std::uint64_t>(
      relaxation_label, length(priorities) * block,
      KOKKOS_LAMBDA(Index i) { return mix(priorities(i / block) + i % block); });
  return gauss_seidel_smoother<double>(single_unknowns(matrix, nullptr, Zeros::kept),
                                       RowForm::plain, frozen, sweeps, for_unknowns);
}

}  // namespace

Ghosts Relaxation::presmooth_in_cycle(const Restricted* restricted, const Array<double>& b,
                                      Array<double>& x, Array<double>& spare) const {
  if (restricted != nullptr)
    multiply(restricted->restriction, restricted->finer, b, restricted->ghosts);
  presmooth(b, x, spare);
  return Ghosts::stale;
}

Ghosts Relaxation::postsmooth_in_cycle(Ghosts /*ghosts*/, const Array<double>& b, Array<double>& x,
                                       Array<double>& spare) const {
  postsmooth(b, x, spare);
  return Ghosts::stale;
}

Ghosts SmoothedMatrix::residual(const Array<double>& x, const Array<double>& b,
                                const Array<double>& r, Ghosts ghosts) const {
  if (sliced) return detail::residual(*sliced, x, b, r, ghosts);
  if (blocks) return detail::residual(*blocks, x, b, r, ghosts);
  product(x, r);
  combine(1, slice(b, 0, rows), -1, r);
  return Ghosts::stale;
}

SmoothedMatrix smooth_level(const SparseMatrix& matrix, const GhostExchange& exchange,
                            const Array<std::uint8_t>& frozen, const RelaxationSettings& settings,
                            const std::function<Array<std::uint64_t>()>& priorities) {
  SmoothedMatrix level{length(frozen)};
  const bool has_colours = settings.kind == SmootherKind::gauss_seidel;
  if (is_by_product(settings)) {
    level.product = product_with(matrix, settings.kernels);
    level.smoother = smoother_by_product(matrix, level.product, frozen, settings);
  } else if (matrix.rows.block() > 1) {
    const BlockMatrix<float>& blocks = level.blocks.emplace(matrix, exchange);
    level.smoother =
        has_colours ? pointwise_gauss_seidel(matrix, frozen, settings.sweeps, priorities())
                    : polynomial_smoother(blocks, matrix.rows, frozen, polynomial_of(settings));
  } else {
    SlicedMatrix<float>& sliced =
        level.sliced.emplace(slice_rows<float>(matrix.rows), exchange, matrix.rows.size());
    sliced.pack_for(exchange);
    level.smoother = has_colours
                         ? gauss_seidel_smoother<float>(matrix, RowForm::differences, frozen,
                                                        settings.sweeps, priorities())
                         : polynomial_smoother(sliced, frozen, polynomial_of(settings));
  }
  return level;
}

std::unique_ptr<Relaxation> exact_smoother(const SparseMatrix& matrix,
                                           const RelaxationSettings& settings) {
  const Index rows = matrix.rows.size();
  const auto frozen = filled<std::uint8_t>(relaxation_label, rows, 0);
  const bool has_colours = settings.kind == SmootherKind::gauss_seidel;
  if (is_by_product(settings)) {
    return smoother_by_product(
        matrix, has_colours ? VectorMap{} : product_with(matrix, settings.kernels, RowForm::plain),
        frozen, settings);
  }
  if (has_colours) {
    return gauss_seidel_smoother<double>(matrix, RowForm::plain, frozen, settings.sweeps,
                                         hashed_numbers(matrix.halo, rows));
  }
  return polynomial_smoother(SlicedMatrix<double>(matrix, RowForm::plain), frozen,
                             polynomial_of(settings));
}

}  // namespace coppice::detail
