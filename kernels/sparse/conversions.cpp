#include <coppice/kernels/sparse/conversions.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/triplets.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* conversion_label = "coppice::kernels::convert_matrix";

// Calls entries(row, visit) twice, which calls visit(column, its `width` values) for each entry.
template <class Entries>
SparseRows rows_from(Index count, int width, const Entries& entries) {
  const auto sizes = offsets_of(
      conversion_label, count, KOKKOS_LAMBDA(Index row) {
        Index size = 0;
        entries(row, [&](Index, const double*) { ++size; });
        return size;
      });
  SparseRows rows = SparseRows::packed(
      sizes.first, allocate<Index>(conversion_label, sizes.second),
      allocate<double>(conversion_label, static_cast<std::size_t>(sizes.second) * width), width);
  for_each(
      conversion_label, count, KOKKOS_LAMBDA(Index row) {
        Index e = rows.begin(row);
        entries(row, [&](Index column, const double* values) {
          for (int k = 0; k < width; ++k) rows.at(e)[k] = values[k];
          rows.columns(e++) = column;
        });
      });
  return rows;
}

struct DiagonalFirst {
  SparseRows rows;
  Array<double> diagonal;

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void operator()(Index row, const Visit& visit) const {
    visit(row, &diagonal(row));
    for (Index e = rows.begin(row); e < rows.end(row); ++e) {
      if (rows.columns(e) != row) visit(rows.columns(e), rows.at(e));
    }
  }
};

struct SingleUnknowns {
  SparseRows rows;
  Array<std::uint8_t> fixed;
  Zeros zeros;

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void operator()(Index i, const Visit& visit) const {
    const int block = rows.block();
    visit(i, rows.at(rows.begin(i / block)) + i % block * (block + 1));
    for (Index e = rows.begin(i / block); e < rows.end(i / block) && fixed(i) == 0; ++e) {
      for (int k = 0; k < block; ++k) {
        const Index column = rows.columns(e) * block + k;
        const double* const value = rows.at(e) + i % block * block + k;
        if (column == i || fixed(column) != 0) continue;
        if (*value != 0 || zeros == Zeros::kept) visit(column, value);
      }
    }
  }
};

struct OwnedColumns {
  SparseRows rows;

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void operator()(Index row, const Visit& visit) const {
    for (Index e = rows.begin(row); e < rows.end(row); ++e) {
      if (rows.columns(e) < rows.size()) visit(rows.columns(e), rows.at(e));
    }
  }
};

}  // namespace

SparseMatrix diagonal_first(const CsrMatrix& matrix) {
  const auto rows = SparseRows::packed(matrix.offsets(), matrix.columns(), matrix.values());
  if (matrix.has_diagonal_first()) return {rows, matrix.halo()};
  return {rows_from(rows.size(), 1, DiagonalFirst{rows, diagonal_of(matrix)}), matrix.halo()};
}

CsrMatrix without_repeats(const CsrMatrix& matrix) {
  if (!matrix.has_repeated_columns()) return matrix;
  const Triplets entries = triplets_of(matrix);
  return CsrMatrix::from_triplets(matrix.comm(), matrix.owned_rows(), entries.rows, entries.columns,
                                  entries.values);
}

SparseMatrix with_regular_diagonal(const CsrMatrix& matrix, std::string_view kernel) {
  const Array<double> diagonal = diagonal_of(matrix);
  const Index bad = find_first(
      conversion_label, length(diagonal),
      KOKKOS_LAMBDA(Index row) { return diagonal(row) == 0 || !is_finite(diagonal(row)); });
  const GlobalIndex first = matrix.comm().sum_before(matrix.owned_rows());
  matrix.comm().together([&] {
    if (bad == none) return;
    throw Error(fmt::format(
        "{} divides by the diagonal, and that of row {} (counting from 1) is {}; reorder the "
        "equations, or use a direct solver",
        kernel, first + bad + 1, read(diagonal, bad) == 0 ? "zero or missing" : "not finite"));
  });
  return diagonal_first(without_repeats(with_symmetric_pattern(matrix)));
}

SparseMatrix single_unknowns(const SparseMatrix& matrix, const Array<std::uint8_t>* fixed,
                             Zeros zeros) {
  const int block = matrix.rows.block();
  const Halo halo = matrix.halo.widened(block);
  const Index count = matrix.rows.size() * block;
  const Array<std::uint8_t> given = fixed != nullptr ? *fixed : Array<std::uint8_t>{};
  const auto flags = tabulate<std::uint8_t>(
      conversion_label, matrix.column_count() * block,
      KOKKOS_LAMBDA(Index i) { return i < length(given) ? given(i) : std::uint8_t{0}; });
  if (fixed != nullptr) halo.update(flags);
  return {rows_from(count, 1, SingleUnknowns{matrix.rows, flags, zeros}), halo};
}

SparseMatrix owned_block(const SparseMatrix& matrix) {
  return {rows_from(matrix.rows.size(), matrix.rows.width, OwnedColumns{matrix.rows}),
          Halo::empty(matrix.halo.routes().comm)};
}

CsrMatrix as_csr(const SparseMatrix& matrix) {
  return {matrix.rows.begins, matrix.rows.columns, matrix.rows.values, matrix.halo};
}

}  // namespace coppice::detail
