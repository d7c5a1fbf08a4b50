#include <coppice/solvers/detail/cholesky.hpp>

#include <coppice/kernels/error.hpp>

// Eigen runs on one host thread here: its own would compete with those of Kokkos.
#define EIGEN_DONT_PARALLELIZE
#define EIGEN_NO_CUDA
#define EIGEN_NO_HIP
#include <Eigen/SparseCholesky>

namespace coppice::detail {

struct Cholesky::Factors {
  Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> llt;
  Eigen::VectorXd is_free;
  Eigen::VectorXd right_side;
};

Cholesky::Cholesky(int size, const std::vector<MatrixEntry>& lower)
    : factors_(std::make_shared<Factors>()) {
  factors_->is_free.setZero(size);
  std::vector<Eigen::Triplet<double>> triplets;
  for (const MatrixEntry& entry : lower) {
    triplets.emplace_back(entry.row, entry.column, entry.value);
    factors_->is_free[entry.row] = 1;
  }
  for (int i = 0; i < size; ++i) {
    if (factors_->is_free[i] == 0) triplets.emplace_back(i, i, 1.0);
  }
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  if (factors_->llt.compute(matrix).info() != Eigen::Success) {
    throw Error(
        "the coarse matrix is singular to working precision; look for cells that are nearly "
        "flat, or coefficients that differ by more than 14 orders of magnitude",
        Error::Kind::limit);
  }
}

void Cholesky::solve(std::vector<double>& values) {
  Eigen::Map<Eigen::VectorXd> vector(values.data(), factors_->is_free.size());
  factors_->right_side = vector.cwiseProduct(factors_->is_free);
  vector = factors_->llt.solve(factors_->right_side);
}

}  // namespace coppice::detail
