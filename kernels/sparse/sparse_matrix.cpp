#include <coppice/kernels/sparse/sparse_matrix.hpp>

namespace coppice::detail {

Array<Index> border_rows(const SparseMatrix& matrix) {
  const SparseRows rows = matrix.rows;
  return select(
      "coppice::kernels::border_rows", length(matrix.halo.targets()) > 0 ? rows.size() : 0,
      KOKKOS_LAMBDA(Index row) { return rows.has_ghost_column(row); });
}

// Only the rows that are sent have ghost columns.
Halo coupled_ghosts(const SparseMatrix& matrix) {
  const char* label = "coppice::kernels::coupled_ghosts";
  const SparseRows rows = matrix.rows;
  const Array<Index> sources = matrix.halo.sources();
  const Array<Index> targets = matrix.halo.targets();
  const auto is_coupled = filled<std::uint8_t>(label, length(targets), 0);
  for_each(
      label, length(sources), KOKKOS_LAMBDA(Index i) {
        for (Index e = rows.begin(sources(i)); e < rows.end(sources(i)); ++e) {
          if (rows.columns(e) >= rows.size()) is_coupled(rows.columns(e) - rows.size()) = 1;
        }
      });
  return matrix.halo.only(tabulate<std::uint8_t>(
      label, length(targets),
      KOKKOS_LAMBDA(Index i) { return is_coupled(targets(i) - rows.size()); }));
}

void multiply(const SparseMatrix& matrix, const Array<Index>& border, const Array<double>& x,
              const Array<double>& y) {
  const char* label = "coppice::kernels::multiply_compressed";
  const SparseRows rows = matrix.rows;
  const auto multiply_row = KOKKOS_LAMBDA(Index row) {
    prefetch(&rows.columns(rows.begin(row)) + 256);
    prefetch(&rows.values(rows.begin(row)) + 256);
    double sum = 0;
    for (Index e = rows.begin(row), end = rows.end(row); e < end; ++e) {
      sum += rows.values(e) * x(rows.columns(e));
    }
    y(row) = sum;
  };
  matrix.halo.start(x);
  for_each(label, rows.size(), multiply_row);
  matrix.halo.finish(x);
  for_each(
      label, length(border), KOKKOS_LAMBDA(Index i) { multiply_row(border(i)); });
}

}  // namespace coppice::detail
