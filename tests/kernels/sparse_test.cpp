#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/row_index.hpp>
#include <coppice/kernels/graph/colouring.hpp>
#include <coppice/kernels/sparse/relaxation.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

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
  return {SparseRows::packed(to_device("test", offsets), to_device("test", columns),
                             to_device("test", values)),
          Halo::from_owners(comm, to_device("test", ghosts), rows_per_rank)};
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
  multiply(SlicedMatrix<double>(matrix), to_device("test", wave(7)), y);
  expect_multiple(y, eigenvalue(7), wave(7));
  multiply(matrix, border_rows(matrix), to_device("test", wave(3)), y);
  expect_multiple(y, eigenvalue(3), wave(3));
  residual(SlicedMatrix<float>(matrix), to_device("test", wave(7)), to_device("test", wave(7)), y);
  expect_multiple(y, 1 - eigenvalue(7), wave(7));
}

// Rows of very different lengths, with zeros in them and room between them. All values are exact in
// single precision but for their common scale.
TEST(KernelsSparse, SlicedProductsMatchAPlainLoop) {
  std::mt19937 random(5);
  const Halo no_ghosts({Communicator(MPI_COMM_SELF), {}, {}}, {}, {});
  for (const Index n : {0, 1, 7, 256, 263, 5000}) {
    const double scale = std::ldexp(1.0, n % 3 * 400 - 400);
    std::vector<Index> begins, ends, columns, members;
    std::vector<double> values, x(n), product(n), pattern_product(n, -1);
    for (double& value : x) value = static_cast<double>(random() % 100);
    for (Index row = 0; row < n; ++row) {
      begins.push_back(static_cast<Index>(columns.size()));
      if (row % 3 == 0) members.push_back(row);
      for (unsigned k = 0, count = 1 + random() % (row % 40 == 0 ? 300 : 12); k < count; ++k) {
        columns.push_back(k == 0 ? row : static_cast<Index>(random() % n));
        values.push_back(scale * (k == 0 ? 9 : static_cast<double>(random() % 5) - 2));
        product[row] += values.back() * x[columns.back()];
        if (row % 3 == 0)
          pattern_product[row] = k == 0 ? x[row] : pattern_product[row] + x[columns.back()] / 4;
      }
      ends.push_back(static_cast<Index>(columns.size()));
      columns.resize(columns.size() + row % 3, none);
      values.resize(columns.size(), std::nan(""));
    }
    SparseRows rows{to_device("test", begins), to_device("test", ends), to_device("test", columns),
                    to_device("test", values)};
    const auto result = [&](const auto& matrix) {
      const auto y = filled("test", n, -1.0);
      multiply(matrix, to_device("test", x), y);
      return to_host(y);
    };
    EXPECT_EQ(result(SlicedMatrix<double>({rows, no_ghosts})), product);
    EXPECT_EQ(result(slice_rows<float>(rows)), product);
    rows.values = {};
    const Array<Index> in_pattern = to_device("test", members);
    EXPECT_EQ(result(slice_pattern(rows, 0.25, &in_pattern)), pattern_product);
  }
}

TEST(KernelsSparse, SmootherIsTheChebyshevPolynomial) {
  const SparseMatrix matrix = ring_matrix(Communicator());
  const double lowest = 0.2;
  const auto smoother = polynomial_smoother(SlicedMatrix<float>(matrix),
                                            filled<std::uint8_t>("test", rows_per_rank, 0),
                                            Polynomial::chebyshev(3, lowest));
  const auto t3 = [&](double scaled) {
    const double x = (1 + lowest - 2 * scaled) / (1 - lowest);
    return 4 * x * x * x - 3 * x;
  };
  auto spare = filled("test", rows_per_rank + 2, 0.0);
  for (const int periods : {1, 9, 25}) {
    const double damping = t3(eigenvalue(periods) / 4) / t3(0);
    auto x = to_device("test", wave(periods));
    smoother->postsmooth(filled("test", rows_per_rank, 0.0), x, spare);
    expect_multiple(x, damping, wave(periods));
    smoother->presmooth(to_device("test", wave(periods)), x, spare);
    expect_multiple(x, (1 - damping) / eigenvalue(periods), wave(periods));
  }
}

TEST(KernelsSparse, JacobiDampsByItsFactorEachSweep) {
  const auto smoother = polynomial_smoother(SlicedMatrix<float>(ring_matrix(Communicator())),
                                            filled<std::uint8_t>("test", rows_per_rank, 0),
                                            Polynomial::jacobi(2, 0.5));
  auto x = to_device("test", wave(9));
  auto spare = filled("test", rows_per_rank + 2, 0.0);
  smoother->postsmooth(filled("test", rows_per_rank, 0.0), x, spare);
  expect_multiple(x, std::pow(1 - 2.0 / 3 * eigenvalue(9) / 2, 2), wave(9));
}

TEST(KernelsSparse, ColouredGaussSeidelMatchesPlainLoops) {
  const Communicator comm;
  const int n = rows_per_rank * comm.size();
  const auto is_frozen = [](int i) { return i % 11 == 0; };
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [](int a, int b) { return mix(a) > mix(b); });
  std::vector<int> colours(n, colourless);
  for (const int i : order) {
    int least = 0;
    while (least == colours[(i + 1) % n] || least == colours[(i + n - 1) % n]) ++least;
    if (!is_frozen(i)) colours[i] = least;
  }
  std::vector<double> expected(n);
  for (const int colour : {0, 1, 2, 2, 1, 0}) {
    for (int i = 0; i < n; ++i) {
      if (colours[i] == colour)
        expected[i] = (i + expected[(i + 1) % n] + expected[(i + n - 1) % n]) / 2;
    }
  }

  const int first = rows_per_rank * comm.rank();
  std::vector<std::uint64_t> priorities;
  std::vector<std::uint8_t> frozen;
  std::vector<double> b;
  for (int i = first; i < first + rows_per_rank; ++i) {
    priorities.push_back(mix(i));
    frozen.push_back(is_frozen(i));
    b.push_back(i);
  }
  priorities.insert(priorities.end(), {mix((first + rows_per_rank) % n), mix((first + n - 1) % n)});
  const SparseMatrix matrix = ring_matrix(comm);
  const auto found = to_host(colour_rows(matrix.rows, matrix.halo, to_device("test", priorities),
                                         to_device("test", frozen)));
  EXPECT_TRUE(std::equal(found.begin(), found.end() - 2, colours.begin() + first));

  const auto smoother = gauss_seidel_smoother<float>(
      matrix, RowForm::differences, to_device("test", frozen), 1, to_device("test", priorities));
  auto x = to_device("test", wave(1));
  auto spare = to_device("test", wave(1));
  smoother->presmooth(to_device("test", b), x, spare);
  smoother->postsmooth(to_device("test", b), x, spare);
  expect_multiple(x, 1, {expected.begin() + first, expected.end()});
}

TEST(KernelsSparse, RowTablesSurviveClashesAndLongRows) {
  std::mt19937 random(3);
  RowCollector<1> collector;
  for (const int count : {1, 7, 900, 70, 7}) {
    for (const int stride : {2048, 256, 1}) {
      std::vector<Index> terms;
      std::vector<Index> expected;
      std::vector<double> sums;
      for (int i = 0; i < count; ++i) {
        terms.push_back(static_cast<Index>(random() % count * (i % 2 == 0 ? stride : 1)));
        const std::size_t at =
            std::find(expected.begin(), expected.end(), terms[i]) - expected.begin();
        if (at == expected.size()) expected.push_back(terms[i]);
        sums.resize(expected.size());
        sums[at] += 1.0 / (i + 3);
      }
      const auto add_all = [&](const auto& add) {
        for (int i = 0; i < count; ++i) add(terms[i], 1.0 / (i + 3));
      };
      const auto size = static_cast<Index>(expected.size());
      std::vector<Index> columns(size, none);
      std::vector<double> values(size);
      EXPECT_GE(collector.collect(add_all, size - 1, columns.data(), values.data()), size);
      EXPECT_EQ(columns.back(), none);
      EXPECT_EQ(collector.collect(add_all, size, columns.data(), values.data()), size);
      EXPECT_EQ(columns, expected);
      EXPECT_EQ(values, sums);
      const RowIndex index(expected.data(), size);
      for (Index i = 0; i < size; ++i) EXPECT_EQ(index.find(expected[i]), i);
    }
  }
}

}  // namespace
}  // namespace coppice::detail
