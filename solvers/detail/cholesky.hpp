// Sparse Cholesky factors on the host. Eigen stays behind this header, away from device compilers.
#pragma once

#include <memory>
#include <vector>

namespace coppice::detail {

struct MatrixEntry {
  int row;
  int column;
  double value;
};

class Cholesky {
 public:
  /// From the lower triangle. An unknown with no diagonal entry is held at zero. Throws Error if
  /// the rest is not positive definite.
  Cholesky(int size, const std::vector<MatrixEntry>& lower);

  /// Replaces the right-hand side by the solution.
  void solve(std::vector<double>& values);

 private:
  struct Factors;
  std::shared_ptr<Factors> factors_;
};

}  // namespace coppice::detail
