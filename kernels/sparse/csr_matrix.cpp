#include <coppice/kernels/sparse/csr_matrix.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/row_index.hpp>
#include <coppice/kernels/graph/pattern_checks.hpp>
#include <coppice/kernels/sparse/triplets.hpp>

namespace coppice {
namespace detail {
namespace {

constexpr const char* csr_label = "coppice::kernels::csr_matrix";

bool starts_with_diagonals(const Pattern& rows) {
  return find_first(
             csr_label, rows.size(), KOKKOS_LAMBDA(Index row) {
               int count = 0;
               for (Index e = rows.begin(row); e < rows.end(row); ++e) {
                 count += static_cast<int>(rows.columns(e) == row);
               }
               return count != 1 || rows.columns(rows.begin(row)) != row;
             }) == none;
}

// Two ghosts may mirror one row, so they go by `ghost_columns`.
bool repeats_a_column(const Pattern& rows, const Array<Index>& ghost_columns) {
  const auto distinct = allocate<Index>(csr_label, rows.columns.extent(0));
  constexpr Index grain = on_host ? 1024 : 1;
  const auto has_repeat = KOKKOS_LAMBDA(Index task) {
    RowCollector<0> collector;
    for (Index row = task * grain, end = min(rows.size(), row + grain); row < end; ++row) {
      const auto terms = [&](const auto& add) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          const Index column = rows.columns(e);
          add(column < rows.size() ? column : ghost_columns(column - rows.size()), 0);
        }
      };
      const Index count = rows.end(row) - rows.begin(row);
      if (collector.collect(terms, count, distinct.data() + rows.begin(row)) < count) return true;
    }
    return false;
  };
  return find_first(csr_label, (rows.size() + grain - 1) / grain, has_repeat) != none;
}

// A + factor A^T.
CsrMatrix plus_transpose(const CsrMatrix& matrix, double factor) {
  const Triplets own = triplets_of(matrix);
  const auto mirrored = tabulate<double>(
      csr_label, length(own.values),
      KOKKOS_LAMBDA(Index e) { return factor == 0 ? 0 : factor * own.values(e); });
  check_local_count(2LL * length(mirrored), "entries of the matrix and its transpose");
  return CsrMatrix::from_triplets(
      matrix.comm(), matrix.owned_rows(), joined(csr_label, own.rows, own.columns),
      joined(csr_label, own.columns, own.rows), joined(csr_label, own.values, mirrored));
}

}  // namespace
}  // namespace detail

CsrMatrix::CsrMatrix(Array<Index> offsets, Array<Index> columns, Array<double> values, Halo halo)
    : offsets_(std::move(offsets)),
      columns_(std::move(columns)),
      values_(std::move(values)),
      halo_(std::move(halo)) {
  comm().together(
      [&] { detail::check_length("values", length(values_), length(columns_), "entries"); });
  detail::check_rows(offsets_, columns_, halo_);
  const auto pattern = detail::Pattern::packed(offsets_, columns_);
  global_rows_ = comm().sum<GlobalIndex>(owned_rows());
  has_symmetric_pattern_ = detail::has_symmetric_pattern(pattern, halo_);
  has_diagonal_first_ = detail::starts_with_diagonals(pattern);
  const LocalIndices ghosts =
      local_indices(comm(), owned_rows(), slice(global_numbers(), owned_rows(), column_count()));
  has_repeated_columns_ = comm().any(detail::repeats_a_column(pattern, ghosts.indices));
}

CsrMatrix CsrMatrix::from_global_columns(const Communicator& comm, const Array<Index>& offsets,
                                         const Array<GlobalIndex>& columns,
                                         const Array<double>& values) {
  const LocalIndices local = local_indices(comm, std::max(length(offsets) - 1, 0), columns);
  return {offsets, local.indices, values, local.halo};
}

CsrMatrix CsrMatrix::from_triplets(const Communicator& comm, Index owned_rows,
                                   const Array<GlobalIndex>& rows,
                                   const Array<GlobalIndex>& columns, const Array<double>& values) {
  comm.together([&] {
    detail::check_length("rows", length(rows), length(values), "values");
    detail::check_length("columns", length(columns), length(values), "values");
  });
  const detail::OwnerRanges ranges(comm, owned_rows);
  ranges.check(rows, "rows");
  ranges.check(columns, "columns");
  const Array<detail::Address> homes = ranges.owners(rows);
  const auto post = detail::Post::to(comm, tabulate<int>(
                                               detail::csr_label, length(homes),
                                               KOKKOS_LAMBDA(Index i) { return homes(i).rank; }));
  const Array<Index> local_rows = post.send(tabulate<Index>(
      detail::csr_label, length(homes), KOKKOS_LAMBDA(Index i) { return homes(i).index; }));
  const Array<GlobalIndex> arrived = post.send(columns);
  const detail::CompressedRows sums =
      detail::compress(owned_rows, local_rows, arrived, post.send(values));
  return from_global_columns(comm, sums.offsets, sums.columns, sums.values);
}

Array<GlobalIndex> CsrMatrix::global_numbers() const {
  return detail::global_numbers(halo_, owned_rows(), column_count());
}

Array<double> diagonal_of(const CsrMatrix& matrix) {
  const auto rows = detail::Pattern::packed(matrix.offsets(), matrix.columns());
  const Array<double> values = matrix.values();
  const bool is_first = matrix.has_diagonal_first();
  return tabulate<double>(
      detail::csr_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        double sum = 0;
        for (Index e = rows.begin(row), end = is_first ? e + 1 : rows.end(row); e < end; ++e) {
          sum += rows.columns(e) == row ? values(e) : 0;
        }
        return sum;
      });
}

CsrMatrix with_symmetric_pattern(const CsrMatrix& matrix) {
  return matrix.has_symmetric_pattern() ? matrix : detail::plus_transpose(matrix, 0);
}

Graph graph_of(const CsrMatrix& matrix) {
  const CsrMatrix symmetric = with_symmetric_pattern(matrix);
  return {symmetric.offsets(), symmetric.columns(), symmetric.halo()};
}

bool is_symmetric(const CsrMatrix& matrix, double tolerance) {
  const CsrMatrix skew = detail::plus_transpose(matrix, -1);
  const Array<Index> offsets = matrix.offsets();
  const Array<double> values = matrix.values();
  const auto largest = tabulate<double>(
      detail::csr_label, skew.column_count(), KOKKOS_LAMBDA(Index row) {
        double size = 0;
        if (row + 1 >= length(offsets)) return size;
        for (Index e = offsets(row); e < offsets(row + 1); ++e) {
          size = detail::max(size, detail::math::fabs(values(e)));
        }
        return size;
      });
  skew.halo().update(largest);
  const auto rows = detail::Pattern::packed(skew.offsets(), skew.columns());
  const Array<double> differences = skew.values();
  const Index unequal = detail::find_first(
      detail::csr_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          const double size = detail::max(largest(row), largest(rows.columns(e)));
          if (!(detail::math::fabs(differences(e)) <= tolerance * size)) return true;
        }
        return false;
      });
  return !matrix.comm().any(unequal != none);
}

}  // namespace coppice
