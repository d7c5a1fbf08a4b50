#include <coppice/kernels/chebyshev.hpp>

#include <gtest/gtest.h>

#include <numeric>

namespace coppice::detail {
namespace {

constexpr int rows_per_rank = 50;
const double pi = std::acos(-1.0);

// The second difference on a ring of all ranks' rows. Its eigenvectors are the waves below.
SparseMatrix ring_matrix(const Communicator& comm) {
  std::vector<Index> offsets = {0};
  std::vector<Index> columns;
  std::vector<double> values;
  for (int i = 0; i < rows_per_rank; ++i) {
    columns.insert(columns.end(), {i, i == 0 ? rows_per_rank + 1 : i - 1, i + 1});
    values.insert(values.end(), {2, -1, -1});
    offsets.push_back(3 * (i + 1));
  }
  const std::vector<Address> ghosts = {
      {(comm.rank() + 1) % comm.size(), 0},
      {(comm.rank() + comm.size() - 1) % comm.size(), rows_per_rank - 1}};
  return SparseMatrix::from(
      {to_device("test", offsets), to_device("test", columns), to_device("test", values)},
      Halo::from_owners(comm, to_device("test", ghosts), rows_per_rank));
}

// Its ghosts are left wrong, as a product must fetch them.
std::vector<double> wave(int periods) {
  std::vector<double> values(rows_per_rank + 2, 99);
  for (int i = 0; i < rows_per_rank; ++i)
    values[i] = std::sin(2 * pi * periods * i / rows_per_rank + 1);
  return values;
}

double eigenvalue(int periods) {
  return 2 - 2 * std::cos(2 * pi * periods / rows_per_rank);
}

void expect_multiple(const Array<double>& found, double factor, const std::vector<double>& of) {
  const std::vector<double> host = to_host(found);
  for (int i = 0; i < rows_per_rank; ++i) EXPECT_NEAR(host[i], factor * of[i], 1e-12);
}

TEST(KernelsSparse, ProductScalesAnEigenvector) {
  const SparseMatrix matrix = ring_matrix(Communicator());
  const auto y = allocate<double>("test", rows_per_rank);
  multiply(matrix, to_device("test", wave(7)), y);
  expect_multiple(y, eigenvalue(7), wave(7));
  residual(matrix, to_device("test", wave(7)), to_device("test", wave(7)), y);
  expect_multiple(y, 1 - eigenvalue(7), wave(7));
}

TEST(KernelsSparse, SmootherIsTheChebyshevPolynomial) {
  const SparseMatrix matrix = ring_matrix(Communicator());
  const double lowest = 0.2;
  const Chebyshev smoother(matrix, filled<std::uint8_t>("test", rows_per_rank, 0), 3, lowest);
  const auto t3 = [&](double scaled) {
    const double x = (1 + lowest - 2 * scaled) / (1 - lowest);
    return 4 * x * x * x - 3 * x;
  };
  auto spare = filled("test", rows_per_rank + 2, 0.0);
  for (const int periods : {1, 9, 25}) {
    const double damping = t3(eigenvalue(periods) / 4) / t3(0);
    auto x = to_device("test", wave(periods));
    smoother.smooth(filled("test", rows_per_rank, 0.0), x, spare);
    expect_multiple(x, damping, wave(periods));
    smoother.smooth_from_zero(to_device("test", wave(periods)), x, spare);
    expect_multiple(x, (1 - damping) / eigenvalue(periods), wave(periods));
  }
}

}  // namespace
}  // namespace coppice::detail
