#include <coppice/kernels/sparse/block_matrix.hpp>

#include <coppice/kernels/core/reduce.hpp>

namespace coppice::detail {
namespace {

constexpr std::size_t interleaved = block_slice_height;

template <class Value>
void copy_blocks(const SparseRows& rows, BlockMatrix<Value>& matrix) {
  const char* label = "coppice::kernels::block_rows";
  const int block = matrix.block;
  const auto sizes = offsets_of(
      label, (rows.size() + block_slice_height - 1) / block_slice_height,
      KOKKOS_LAMBDA(Index slice) {
        Index longest = 0;
        for (Index row = slice * block_slice_height;
             row < min(rows.size(), (slice + 1) * block_slice_height); ++row)
          longest = max(longest, rows.end(row) - rows.begin(row));
        return longest;
      });
  const auto offsets = matrix.offsets = sizes.first;
  const auto columns = matrix.columns = allocate<Index>(label, sizes.second * interleaved);
  const auto values = matrix.values = allocate<Value>(label, columns.extent(0) * rows.width);
  if (!std::is_same_v<Value, double>) {
    matrix.unit = single_precision_unit(maximum<double>(
        label, rows.size(), KOKKOS_LAMBDA(Index row) { return *rows.at(rows.begin(row)); }));
  }
  const double scale = 1 / matrix.unit;
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index row) {
        const Index slice = row / block_slice_height;
        const Index place = row % block_slice_height;
        double sums[9] = {};
        for (Index to = offsets(slice + 1); to-- > offsets(slice);) {
          const Index e = rows.begin(row) + to - offsets(slice);
          const bool is_padding = block_slice_height > 1 && e >= rows.end(row);
          columns(to * interleaved + place) = is_padding ? row : rows.columns(e);
          Value* const target = &values(to * interleaved * rows.width + place);
          for (int i = 0, k = 0; i < block; ++i) {
            for (int j = 0; j < block; ++j, ++k) {
              const double value = is_padding ? 0 : rows.at(e)[k];
              sums[k] += value;
              target[(j * block + i) * interleaved] =
                  static_cast<Value>(scale * (e == rows.begin(row) ? sums[k] : value));
            }
          }
        }
      });
}

OverlapPlan plan_block_rows(const SparseMatrix& matrix) {
  const SparseRows rows = matrix.rows;
  return OverlapPlan::of(
      matrix.halo, rows.size(), rows.size(),
      KOKKOS_LAMBDA(Index row) { return rows.has_ghost_column(row); });
}

// Calls use(row, its product) for the given rows; with none, for all.
template <int B, class Value, class Use>
void multiply_block_rows(const char* label, const BlockMatrix<Value>& matrix,
                         const Array<Index>& chosen, const Array<double>& x, const Use& use) {
  const Array<Index> offsets = matrix.offsets;
  const Array<Index> columns = matrix.columns;
  const Array<Value> values = matrix.values;
  const double unit = matrix.unit;
  for_each(
      label, length(chosen) > 0 ? length(chosen) : matrix.count, KOKKOS_LAMBDA(Index task) {
        const Index row = length(chosen) > 0 ? chosen(task) : task;
        const Index slice = row / block_slice_height;
        const Index place = row % block_slice_height;
        const double* const own = &x(row * B);
        const Value* block = &values(offsets(slice) * interleaved * B * B + place);
        Tuple<double, B> sums{};
        for (int k = 0; k < B * B; ++k) sums[k % B] += block[k * interleaved] * own[k / B];
        for (Index e = offsets(slice) + 1, end = offsets(slice + 1); e < end; ++e) {
          block += interleaved * B * B;
          if (on_host) {
            prefetch(block + 512);
            prefetch(x.data() + ahead(columns, e, 32) * B);
          }
          const double* const other = &x(columns(e * interleaved + place) * B);
          for (int i = 0; i < B; ++i) {
            double term = block[i * interleaved] * (other[0] - own[0]);
            for (int j = 1; j < B; ++j)
              term += block[(j * B + i) * interleaved] * (other[j] - own[j]);
            sums[i] += term;
          }
        }
        for (int i = 0; i < B; ++i) sums[i] *= unit;
        use(row, sums);
      });
}

template <int B, class Value, class Use>
void for_products(const char* label, const BlockMatrix<Value>& matrix, const Array<double>& x,
                  Ghosts ghosts, const Use& use) {
  matrix.overlap.run(matrix.exchange, x, ghosts, [&](const Array<Index>& rows) {
    multiply_block_rows<B>(label, matrix, rows, x, use);
  });
}

template <int B>
void multiply_blocks(const BlockMatrix<double>& matrix, const Array<double>& x,
                     const Array<double>& y) {
  for_products<B>(
      "coppice::kernels::multiply_blocks", matrix, x, Ghosts::stale,
      KOKKOS_LAMBDA(Index row, const Tuple<double, B>& product) {
        for (int i = 0; i < B; ++i) y(row * B + i) = product[i];
      });
}

template <int B>
void block_residual(const BlockMatrix<float>& matrix, const Array<double>& x,
                    const Array<double>& b, const Array<double>& r, Ghosts ghosts) {
  for_products<B>(
      "coppice::kernels::block_residual", matrix, x, ghosts,
      KOKKOS_LAMBDA(Index row, const Tuple<double, B>& product) {
        for (int i = 0; i < B; ++i) r(row * B + i) = b(row * B + i) - product[i];
      });
}

template <int B>
void relax_blocks(const BlockMatrix<float>& matrix, double step, const Array<double>& scaling,
                  const Array<double>& b, const Array<double>& x, const Array<double>& next,
                  Ghosts ghosts) {
  for_products<B>(
      "coppice::kernels::relax_blocks", matrix, x, ghosts,
      KOKKOS_LAMBDA(Index row, const Tuple<double, B>& product) {
        const double* const block = &scaling(static_cast<std::size_t>(row) * B * B);
        for (int i = 0; i < B; ++i) {
          double change = 0;
          for (int j = 0; j < B; ++j) change += block[i * B + j] * (b(row * B + j) - product[j]);
          next(row * B + i) = x(row * B + i) + step * change;
        }
      });
}

}  // namespace

template <class Value>
BlockMatrix<Value>::BlockMatrix(const SparseMatrix& matrix, GhostExchange for_vectors)
    : block(matrix.rows.block()),
      count(matrix.rows.size()),
      exchange(std::move(for_vectors)),
      overlap(plan_block_rows(matrix)) {
  copy_blocks(matrix.rows, *this);
}

template struct BlockMatrix<float>;
template struct BlockMatrix<double>;

void multiply(const BlockMatrix<double>& matrix, const Array<double>& x, const Array<double>& y) {
  (matrix.block == 2 ? multiply_blocks<2> : multiply_blocks<3>)(matrix, x, y);
}

Ghosts residual(const BlockMatrix<float>& matrix, const Array<double>& x, const Array<double>& b,
                const Array<double>& r, Ghosts ghosts) {
  (matrix.block == 2 ? block_residual<2> : block_residual<3>)(matrix, x, b, r, ghosts);
  return Ghosts::stale;
}

Ghosts relax(const BlockMatrix<float>& matrix, double step, const Array<double>& scaling,
             const Array<double>& b, const Array<double>& x, const Array<double>& next,
             Ghosts ghosts) {
  (matrix.block == 2 ? relax_blocks<2> : relax_blocks<3>)(matrix, step, scaling, b, x, next,
                                                          ghosts);
  return Ghosts::stale;
}

void multiply_components(const SlicedRows<float>& rows, int width, const Array<double>& x,
                         const Array<double>& y) {
  if (width == 1) return multiply(rows, x, y);
  for_each(
      "coppice::kernels::multiply_components", rows.count, KOKKOS_LAMBDA(Index place) {
        const std::size_t begin = rows.begin(place);
        const Index row = rows.row(place);
        for (int i = 0; i < width; ++i) {
          const double first = x(rows.columns(begin) * width + i);
          double sum = rows.values(begin) * first;
          for (std::size_t e = begin + slice_height; e < rows.end(place); e += slice_height) {
            sum += rows.values(e) * (x(rows.columns(e) * width + i) - first);
          }
          y(row * width + i) = rows.unit * sum;
        }
      });
}

}  // namespace coppice::detail
