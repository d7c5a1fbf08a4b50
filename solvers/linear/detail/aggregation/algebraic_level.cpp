#include <coppice/solvers/linear/detail/aggregation/algebraic_level.hpp>

#include <coppice/kernels/core/heap_sort.hpp>

namespace coppice::detail {
namespace {

constexpr const char* algebraic_label = "coppice::solvers::algebraic_level";

constexpr int largest_block = 6;

// The upper triangular U with U^T U = A, and its inverse. Both have zeros for dependent unknowns.
KOKKOS_INLINE_FUNCTION void factor_block(int n, const double* a, double* u, double* inverse) {
  for (int k = 0; k < n * n; ++k) u[k] = inverse[k] = 0;
  for (int j = 0; j < n; ++j) {
    const auto reduced = [&](int k) {
      double value = a[j * n + k];
      for (int i = 0; i < j; ++i) value -= u[i * n + j] * u[i * n + k];
      return value;
    };
    if (!(reduced(j) > 1e-11 * math::fabs(a[j * n + j]))) continue;
    const double root = math::sqrt(reduced(j));
    for (int k = j; k < n; ++k) u[j * n + k] = reduced(k) / root;
    inverse[j * n + j] = 1 / root;
    for (int i = 0; i < j; ++i) {
      for (int k = i; k < j; ++k) inverse[i * n + j] -= inverse[i * n + k] * u[k * n + j] / root;
    }
  }
}

// Which values of an entry stay.
struct FreeCouplings {
  SparseRows rows;
  Array<std::uint8_t> fixed;  // With the ghosts'.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(Index row, Index e, int k) const {
    const int n = rows.block();
    if (n == 1) return (fixed(row) | fixed(rows.columns(e))) != 0 ? 0 : rows.values(e);
    return (fixed(row * n + k / n) | fixed(rows.columns(e) * n + k % n)) != 0 ? 0 : rows.at(e)[k];
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool keeps(Index row, Index e) const {
    bool has_value = e == rows.begin(row);
    for (int k = 0; k < rows.width && !has_value; ++k) has_value = value(row, e, k) != 0;
    return has_value;
  }
};

}  // namespace

AlgebraicLevel first_level(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                           const Array<double>& positions, const Array<std::uint64_t>& keys) {
  const SparseRows given = matrix.rows;
  const int n = given.block();
  const auto all_keys = extended(algebraic_label, keys, matrix.column_count());
  const FreeCouplings free{
      given, extended(algebraic_label, fixed, static_cast<std::size_t>(matrix.column_count()) * n)};
  matrix.halo.update(all_keys);
  matrix.halo.widened(n).update(free.fixed);
  const Ragged<Index> kept = build_rows<Index>(
      algebraic_label, given.size(), KOKKOS_LAMBDA(Index row, Emitter<Index> & emit) {
        for (Index e = given.begin(row); e < given.end(row); ++e) {
          if (free.keeps(row, e)) emit(e);
        }
      });
  const BlockRows rows = BlockRows::with_offsets({kept.offsets, length(kept.entries)}, n, n);
  for_each(
      algebraic_label, given.size(), KOKKOS_LAMBDA(Index row) {
        sort_shuffled_stretch(kept.entries, kept.begin(row) + 1, kept.end(row),
                              [&](Index e) { return all_keys(given.columns(e)); });
        for (Index to = kept.begin(row); to < kept.end(row); ++to) {
          rows.columns(to) = given.columns(kept.entries(to));
          for (int k = 0; k < given.width; ++k)
            rows.at(to)[k] = free.value(row, kept.entries(to), k);
        }
      });
  return {{rows, given.size(), matrix.halo},
          keys,
          tabulate<Point<3>>(
              algebraic_label, n > 1 ? given.size() : 0,
              KOKKOS_LAMBDA(Index v) {
                Point<3> p{};
                for (int d = 0; d < n; ++d) p[d] = positions(v * n + d);
                return p;
              }),
          n};
}

void scale_unknowns(AlgebraicLevel& level) {
  const BlockRows rows = level.matrix.rows;
  const int n = level.block();
  if (n == 1) {
    level.frozen = tabulate<std::uint8_t>(
        algebraic_label, rows.size(),
        KOKKOS_LAMBDA(Index row) { return rows.values(rows.begin(row)) == 0; });
    return;
  }
  const std::size_t size = rows.block_size();
  const auto factors = level.to_scaled = allocate<double>(algebraic_label, rows.size() * size);
  const auto inverses = level.from_scaled = allocate<double>(algebraic_label, rows.size() * size);
  for_each(
      algebraic_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        factor_block(n, rows.at(rows.begin(row)), &factors(row * size), &inverses(row * size));
      });
  scale_blocks(level.matrix, inverses, inverses);
  level.frozen = tabulate<std::uint8_t>(
      algebraic_label, rows.size() * n, KOKKOS_LAMBDA(Index i) {
        const int own = i % n;
        for (int j = 0; j < n; ++j) rows.at(rows.begin(i / n))[own * n + j] = j == own ? 1 : 0;
        return factors(i / n * size + own * (n + 1)) == 0;
      });
}

// Both factors are upper triangular, so each block can be overwritten from its end.
void scale_blocks(const RectangularMatrix& matrix, const Array<double>& left,
                  const Array<double>& right) {
  const BlockRows rows = matrix.rows;
  const int h = rows.height;
  const int w = rows.width;
  const bool has_right = matrix.comm().any(length(right) > 0);
  const auto all_right =
      extended(algebraic_label, right,
               has_right ? static_cast<std::size_t>(matrix.column_count()) * w * w : 0);
  if (has_right) matrix.halo.widened(w * w).update(all_right);
  for_each(
      algebraic_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          double* const block = rows.at(e);
          for (int i = h; length(left) > 0 && i-- > 0;) {
            const double* const factor = &left(static_cast<std::size_t>(row) * h * h);
            double sums[largest_block] = {};
            for (int k = 0; k <= i; ++k) {
              for (int j = 0; j < w; ++j) sums[j] += factor[k * h + i] * block[k * w + j];
            }
            for (int j = 0; j < w; ++j) block[i * w + j] = sums[j];
          }
          for (int j = w; has_right && j-- > 0;) {
            const double* const factor =
                &all_right(static_cast<std::size_t>(rows.columns(e)) * w * w);
            for (int i = 0; i < h; ++i) {
              double total = 0;
              for (int k = 0; k <= j; ++k) total += block[i * w + k] * factor[k * w + j];
              block[i * w + j] = total;
            }
          }
        }
      });
}

void add_upwinding(const RectangularMatrix& matrix) {
  const BlockRows rows = matrix.rows;
  const Array<double> mirrored = mirror_values(matrix);
  for_each(
      algebraic_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        double& diagonal = rows.values(rows.begin(row));
        const double sign = diagonal < 0 ? -1 : 1;
        for (Index e = rows.begin(row) + 1; e < rows.end(row); ++e) {
          const double excess =
              math::fabs(rows.values(e) - mirrored(e)) - math::fabs(rows.values(e) + mirrored(e));
          const double diffusion = sign * max(0.5 * excess, 0.0);
          rows.values(e) -= diffusion;
          diagonal += diffusion;
        }
      });
}

// The diagonal keeps each row's sum, since a constant should stay one where the flow enters.
RectangularMatrix symmetric_part(const RectangularMatrix& matrix) {
  const BlockRows rows = matrix.rows;
  const Array<double> values = mirror_values(matrix);
  for_each(
      algebraic_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row) + 1; e < rows.end(row); ++e) {
          values(e) = 0.5 * (values(e) + rows.values(e));
          values(rows.begin(row)) += rows.values(e) - values(e);
        }
      });
  RectangularMatrix result = matrix;
  result.rows.values = values;
  return result;
}

SparseRows single_rows(const BlockRows& rows) {
  const int h = rows.height;
  const int w = rows.width;
  const auto sizes = offsets_of(
      algebraic_label, rows.size() * h, KOKKOS_LAMBDA(Index i) {
        Index count = 0;
        for (Index e = rows.begin(i / h); e < rows.end(i / h); ++e) {
          for (int j = 0; j < w; ++j) count += static_cast<Index>(rows.at(e)[i % h * w + j] != 0);
        }
        return max(count, 1);
      });
  const BlockRows result = BlockRows::with_offsets(sizes, 1, 1);
  for_each(
      algebraic_label, result.size(), KOKKOS_LAMBDA(Index i) {
        Index to = result.begin(i);
        result.columns(to) = 0;
        result.values(to) = 0;
        for (Index e = rows.begin(i / h); e < rows.end(i / h); ++e) {
          for (int j = 0; j < w; ++j) {
            const double value = rows.at(e)[i % h * w + j];
            if (value == 0) continue;
            result.columns(to) = rows.columns(e) * w + j;
            result.values(to++) = value;
          }
        }
      });
  return SparseRows::packed(sizes.first, result.columns, result.values);
}

}  // namespace coppice::detail
