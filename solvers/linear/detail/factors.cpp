#include <coppice/kernels/core/error.hpp>
#include <coppice/solvers/linear/detail/host_solvers.hpp>

// Eigen runs on one host thread here: its own would compete with those of Kokkos.
#define EIGEN_DONT_PARALLELIZE
#define EIGEN_NO_CUDA
#define EIGEN_NO_HIP
#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>

#include <memory>

namespace coppice::detail {
namespace {

using Matrix = Eigen::SparseMatrix<double>;

template <class Factors>
HostSolver solver_with(const Matrix& matrix) {
  const auto factors = std::make_shared<Factors>(matrix);
  if (factors->info() != Eigen::Success) refuse_singular();
  return [factors, right_side = Eigen::VectorXd()](std::vector<double>& values) mutable {
    Eigen::Map<Eigen::VectorXd> vector(values.data(), static_cast<Eigen::Index>(values.size()));
    right_side = vector;
    vector = factors->solve(right_side);
  };
}

}  // namespace

void refuse_singular() {
  throw Error(singular_coarse_matrix, Error::Kind::limit);
}

HostSolver factorise(int size, const std::vector<MatrixEntry>& entries, bool is_symmetric) {
  std::vector<Eigen::Triplet<double>> triplets;
  for (const MatrixEntry& entry : entries) {
    if (is_symmetric && entry.column > entry.row) continue;
    triplets.emplace_back(entry.row, entry.column, entry.value);
  }
  Matrix matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  return is_symmetric ? solver_with<Eigen::SimplicialLLT<Matrix>>(matrix)
                      : solver_with<Eigen::SparseLU<Matrix>>(matrix);
}

}  // namespace coppice::detail
