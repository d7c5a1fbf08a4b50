#include <coppice/solvers/linear/smoothed_aggregation.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/detail/aggregation/algebraic_level.hpp>
#include <coppice/solvers/linear/two_level.hpp>

namespace coppice::detail {
namespace {

constexpr const char* aggregation_label = "coppice::solvers::smoothed_aggregation";

constexpr GlobalIndex most_factored_unknowns = 500;
constexpr double prolongation_damping = 1.6;  // Over the bound on the eigenvalues.
constexpr std::size_t most_algebraic_levels = 30;

SparseMatrix single_matrix(const AlgebraicLevel& level) {
  const BlockRows& rows = level.matrix.rows;
  if (level.block() > 1) return {single_rows(rows), level.matrix.halo.widened(level.block())};
  return {SparseRows::packed(rows.begins, rows.columns, rows.values), level.matrix.halo};
}

SlicedMatrix<float> transfer_of(const RectangularMatrix& matrix) {
  const int width = matrix.rows.width;
  return {slice_rectangular(single_rows(matrix.rows)), GhostExchange(matrix.halo.widened(width)),
          matrix.owned_columns * width};
}

// The factors are of a matrix whose diagonal is a little larger, as that of a floating domain is
// singular. It scales the diagonal in place.
CoarseSolver factors_of(const AlgebraicLevel& level, MatrixKind kind) {
  const SparseMatrix matrix = single_matrix(level);
  const SparseRows rows = matrix.rows;
  const Array<std::uint8_t> frozen = level.frozen;
  const Array<std::uint64_t> keys = level.keys;
  const int n = level.block();
  const auto unknown_keys = tabulate<std::uint64_t>(
      aggregation_label, rows.size(), KOKKOS_LAMBDA(Index i) {
        double& diagonal = rows.values(rows.begin(i));
        diagonal = frozen(i) != 0 ? 1 : diagonal * (1 + 1e-13);
        return mix(keys(i / n)) + i % n;
      });
  WholeMatrix whole;
  return {matrix,
          frozen,
          kind == MatrixKind::positive_definite ? CoarseSolver::Method::cholesky
                                                : CoarseSolver::Method::lu,
          {},
          unknown_keys,
          whole};
}

// y = S x or S^T x, for a block of S at each node; with no blocks, y = x. They may be one vector.
void multiply_nodes(const Array<double>& blocks, int n, bool is_transposed, Index unknowns,
                    const Array<double>& x, const Array<double>& y) {
  for_each(
      aggregation_label, unknowns / n, KOKKOS_LAMBDA(Index node) {
        double own[3] = {};
        for (int j = 0; j < n; ++j) own[j] = x(node * n + j);
        for (int i = 0; i < n; ++i) {
          double total = n == 1 ? own[0] : 0;
          for (int j = 0; n > 1 && j < n; ++j)
            total += blocks(static_cast<std::size_t>(node) * n * n +
                            (is_transposed ? j * n + i : i * n + j)) *
                     own[j];
          y(node * n + i) = total;
        }
      });
}

}  // namespace

SmoothedAggregation::SmoothedAggregation(const SparseMatrix& matrix,
                                         const Array<std::uint8_t>& fixed, MatrixKind kind,
                                         const Array<double>& positions,
                                         const Array<std::uint64_t>& keys)
    : comm_(matrix.halo.routes().comm), kind_(kind), block_(matrix.rows.block()) {
  std::optional<AlgebraicLevel> level = first_level(matrix, fixed, positions, keys);
  scale_unknowns(*level);
  from_scaled_ = level->from_scaled;
  while (level) level = add_level(*level);
  // The one further entry is what an empty row of a transfer reads.
  for (Level& made : levels_) {
    for (Array<double>* vector : {&made.b, &made.x, &made.spare})
      *vector = filled(aggregation_label, made.room + 1, 0.0);
  }
  first_result_ = allocate<double>(aggregation_label, length(fixed));
}

std::optional<AlgebraicLevel> SmoothedAggregation::add_level(const AlgebraicLevel& level) {
  const int n = level.block();
  const Index unknowns = length(level.frozen);
  const Index read_from_above = levels_.empty() ? 0 : levels_.back().next_room;
  Level& made = levels_.emplace_back(Level{length(level.matrix.rows.values), {unknowns}});
  made.room = max(read_from_above, level.matrix.column_count() * n);
  if (comm_.sum<GlobalIndex>(unknowns) <= most_factored_unknowns) {
    factors_ = factors_of(level, kind_);
    return std::nullopt;
  }

  const bool is_symmetric = kind_ != MatrixKind::nonsymmetric;
  const SparseMatrix matrix = single_matrix(level);
  const Array<double> steps = inverse_row_sums(matrix.rows, level.frozen, n > 1);
  const auto smooth_with = [&](const auto& sliced, const VectorMap& multiply_by) {
    // Lanczos' estimate is from below. Over the sums of magnitudes, 1 is a bound.
    double greatest =
        is_symmetric
            ? 1.1 * greatest_eigenvalue({kind_, steps, level.frozen, matrix.halo, multiply_by, {}},
                                        steps, level.keys)
            : 1;
    if (n == 1 && !(greatest > 0.1 && greatest < 1)) greatest = 1;
    Polynomial polynomial = !is_symmetric ? Polynomial::jacobi(4, 0.2)
                            : n > 1       ? Polynomial::chebyshev(3, 0.08)
                                          : Polynomial::chebyshev(2, 0.15);
    for (double& root : polynomial.roots) root *= greatest;
    polynomial.divides_by_diagonal = n > 1;
    made.matrix.smoother = polynomial_smoother(sliced, level.frozen, polynomial);
    combine(prolongation_damping / greatest, steps, 0, steps);
  };
  if (n == 1) {
    SlicedMatrix<float>& sliced = made.matrix.sliced.emplace(matrix);
    sliced.pack_for(sliced.exchange);
    smooth_with(sliced, [&](const auto& x, const auto& y) { multiply(sliced, x, y); });
    if (levels_.size() > 1) {
      if (auto& restriction = levels_[levels_.size() - 2].restriction)
        restriction->pack_for(sliced.exchange);
    }
  } else {  // Single precision would lose the rotations of a slender body.
    const SlicedMatrix<double> sliced(matrix, RowForm::plain);
    made.matrix.product = [sliced](const auto& x, const auto& y) { multiply(sliced, x, y); };
    smooth_with(sliced, made.matrix.product);
  }

  const Coarsening coarsening = coarsen_by_aggregates(
      level, is_symmetric ? level.matrix : symmetric_part(level.matrix), steps);
  const RectangularMatrix& up = coarsening.prolongation;
  if (!comm_.any(up.owned_columns > 0) || levels_.size() == most_algebraic_levels)
    return std::nullopt;
  const RectangularMatrix down = transpose(up, level.keys);
  AlgebraicLevel next{product(down, product(level.matrix, up), true), coarsening.keys,
                      coarsening.positions, level.dimension};
  if (!is_symmetric) add_upwinding(next.matrix);
  scale_unknowns(next);
  if (n > 1) {
    scale_blocks(up, {}, next.from_scaled);
    scale_blocks(down, next.from_scaled, {});
  }
  made.prolongation.emplace(transfer_of(up));
  made.restriction.emplace(transfer_of(down));
  made.room = max(made.room, down.column_count() * n);
  made.next_room = up.column_count() * next.block();
  return next;
}

// Each transfer has its own exchange, for which nothing is packed ahead.
void SmoothedAggregation::cycle(std::size_t k, const Restricted* restricted) {
  Level& level = levels_[k];
  if (!level.matrix.smoother) {
    if (restricted != nullptr) multiply(restricted->restriction, restricted->finer, level.b);
    return factors_->solve(level.b, level.x);
  }
  Ghosts ghosts =
      level.matrix.smoother->presmooth_in_cycle(restricted, level.b, level.x, level.spare);
  if (level.restriction && level.prolongation) {
    level.matrix.residual(level.x, level.b, level.spare, ghosts);
    const Restricted next{*level.restriction, level.spare, Ghosts::stale};
    cycle(k + 1, &next);
    add_product(*level.prolongation, levels_[k + 1].x, level.x);
    ghosts = Ghosts::stale;
  }
  level.matrix.smoother->postsmooth_in_cycle(ghosts, level.b, level.x, level.spare);
}

void SmoothedAggregation::apply(const Array<double>& b, const Array<double>& x, bool cycles_twice) {
  Level& first = levels_.front();
  const Index unknowns = first.matrix.rows;
  const auto owned = [&](const Array<double>& vector) { return slice(vector, 0, unknowns); };
  multiply_nodes(from_scaled_, block_, true, unknowns, b, first.b);
  cycle(0);
  if (cycles_twice && first.matrix.smoother) {
    const std::vector<double> roots = kind_ == MatrixKind::nonsymmetric
                                          ? std::vector{1.0, 1.0}
                                          : Polynomial::chebyshev(2, 0.3).roots;
    combine(1 / roots[0], owned(first.x), 0, first.x);
    combine(1, owned(first.x), 0, first_result_);
    first.matrix.residual(first.x, first.b, first.spare);
    std::swap(first.b, first.spare);
    cycle(0);
    combine(1, first_result_, 1 / roots[1], first.x);
  }
  multiply_nodes(from_scaled_, block_, false, unknowns, first.x, x);
}

RowBalance SmoothedAggregation::row_balance() const {
  std::vector<std::int64_t> rows;
  rows.reserve(levels_.size());
  for (const Level& level : levels_) rows.push_back(level.matrix.rows);
  return RowBalance::of(comm_, rows, factors_.has_value());
}

std::vector<GlobalIndex> SmoothedAggregation::entries() const {
  std::vector<GlobalIndex> counts;
  counts.reserve(levels_.size());
  for (const Level& level : levels_) counts.push_back(level.entries);
  comm_.reduce(counts, MPI_SUM);
  return counts;
}

}  // namespace coppice::detail
