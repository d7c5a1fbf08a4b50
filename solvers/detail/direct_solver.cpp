#include <coppice/solvers/detail/direct_solver.hpp>

#include <numeric>

namespace coppice::detail {
namespace {

// The lower triangle, less the rows and columns of fixed unknowns.
Array<MatrixEntry> lower_entries(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                                 Index first_row) {
  const char* label = "coppice::solvers::coarse_entries";
  const SparseRows rows = matrix.rows;
  const auto numbers = tabulate<Index>(
      label, matrix.column_count(),
      KOKKOS_LAMBDA(Index i) { return i < rows.size() && fixed(i) == 0 ? first_row + i : none; });
  matrix.halo.update(numbers);
  return build_rows<MatrixEntry>(
             label, rows.size(),
             KOKKOS_LAMBDA(Index i, Emitter<MatrixEntry> & emit) {
               for (Index e = rows.begin(i); e < rows.end(i); ++e) {
                 const Index column = numbers(rows.columns(e));
                 if (column != none && column <= numbers(i))
                   emit({numbers(i), column, rows.values(e)});
               }
             })
      .entries;
}

}  // namespace

DirectSolver::DirectSolver(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed)
    : comm_(matrix.halo.routes().comm),
      row_counts_(comm_.counts_of(matrix.rows.size())),
      first_row_(std::accumulate(row_counts_.begin(), row_counts_.begin() + comm_.rank(), 0)),
      mine_(matrix.rows.size()),
      all_(std::accumulate(row_counts_.begin(), row_counts_.end(), 0)),
      factors_(static_cast<Index>(all_.size()),
               comm_.all_gather(to_host(lower_entries(matrix, fixed, first_row_)))) {}

void DirectSolver::solve(const Array<double>& b, const Array<double>& x) {
  copy_to_host(mine_.data(), b.data(), mine_.size() * sizeof(double));
  comm_.all_gather_into(mine_.data(), all_.data(), sizeof(double), row_counts_);
  factors_.solve(all_);
  copy_to_device(x.data(), all_.data() + first_row_, mine_.size() * sizeof(double));
}

}  // namespace coppice::detail
