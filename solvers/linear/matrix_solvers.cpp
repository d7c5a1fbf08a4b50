#include <coppice/solvers/linear/matrix_solvers.hpp>

#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/solvers/linear/smoothed_aggregation.hpp>

namespace coppice {
namespace {

constexpr const char* matrix_solvers_label = "coppice::solvers::matrix_solver";

// A factorisation may take some minutes.
constexpr double most_direct_operations = 1e13;

Array<std::uint8_t> nothing_fixed(const CsrMatrix& matrix) {
  return filled<std::uint8_t>(matrix_solvers_label, matrix.owned_rows(), 0);
}

Array<std::uint64_t> row_keys(const CsrMatrix& matrix) {
  return detail::converted<std::uint64_t>(matrix_solvers_label,
                                          slice(matrix.global_numbers(), 0, matrix.owned_rows()));
}

VectorMap with_checked_lengths(VectorMap solve, Index rows) {
  return [solve = std::move(solve), rows](const Array<double>& b, const Array<double>& x) {
    const Index given = std::min(length(b), length(x));
    if (given < rows) detail::check_length("values of a vector", given, rows, "owned rows");
    solve(b, x);
  };
}

VectorMap map_of(detail::CoarseSolver solver, Index rows) {
  return with_checked_lengths(
      [shared = std::make_shared<detail::CoarseSolver>(std::move(solver)), rows](const auto& b,
                                                                                 const auto& x) {
        detail::combine(1, slice(b, 0, rows), 0, x);
        shared->solve(x, x);
      },
      rows);
}

}  // namespace

VectorMap algebraic_multigrid(const CsrMatrix& matrix, AlgebraicMethod method) {
  const detail::SparseMatrix regular = detail::with_regular_diagonal(matrix, "algebraic multigrid");
  if (method == AlgebraicMethod::boomeramg) {
    detail::WholeMatrix unused;
    return map_of(
        {regular, nothing_fixed(matrix), detail::CoarseSolver::Method::boomeramg, {}, {}, unused},
        matrix.owned_rows());
  }
  const auto cycle = std::make_shared<detail::SmoothedAggregation>(
      regular, nothing_fixed(matrix),
      is_symmetric(matrix) ? detail::MatrixKind::indefinite : detail::MatrixKind::nonsymmetric,
      Array<double>{}, row_keys(matrix));
  return with_checked_lengths([cycle](const auto& b, const auto& x) { cycle->apply(b, x); },
                              matrix.owned_rows());
}

VectorMap direct_solver(const CsrMatrix& matrix) {
  const Communicator& comm = matrix.comm();
  const double room = comm.min(detail::free_rank_memory(comm.ranks_on_machine()));
  const double gathered_bytes = 48.0 * comm.sum<double>(length(matrix.values()));
  const Array<std::uint64_t> keys = row_keys(matrix);
  std::optional<detail::CoarseSolver> solver;
  try {
    if (gathered_bytes < room) {
      solver = detail::CoarseSolver::factored_within(
          {most_direct_operations, 0.8 * room},
          detail::diagonal_first(detail::without_repeats(matrix)), nothing_fixed(matrix), false,
          keys);
    }
  } catch (const Error& error) {
    if (error.what() != std::string_view(detail::singular_coarse_matrix)) throw;
    throw Error(
        "the matrix is singular to working precision; check that the equations determine every "
        "unknown",
        Error::Kind::limit);
  }
  if (solver) return map_of(std::move(*solver), matrix.owned_rows());
  throw Error(
      "the matrix's factors would take more memory than a rank has, or too long; choose an "
      "iterative solver",
      Error::Kind::limit);
}

}  // namespace coppice
