#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/dense/ordered_sum.hpp>
#include <coppice/kernels/dense/table.hpp>

#include <gtest/gtest.h>

namespace coppice::test {
namespace {

using detail::Batch;
using detail::HostMatrix;

KOKKOS_INLINE_FUNCTION double seeded(std::uint64_t seed) {
  return static_cast<double>(detail::mix(seed) >> 11U) * 0x1p-52 - 1;
}

HostMatrix seeded_matrix(int rows, int columns) {
  return HostMatrix::of(rows, columns, [&](int i, int j) { return seeded(i * 1000 + j); });
}

void expect_identity(const HostMatrix& matrix) {
  for (int i = 0; i < matrix.rows(); ++i) {
    for (int j = 0; j < matrix.columns(); ++j) EXPECT_NEAR(matrix(i, j), i == j ? 1 : 0, 1e-11);
  }
}

TEST(KernelsDense, SolvesAndOrthonormalises) {
  HostMatrix a = seeded_matrix(9, 9);
  a(0, 0) = 0;  // Rows must be exchanged.
  expect_identity(a * a.solve(HostMatrix::identity(9)));
  const HostMatrix gram = a.transposed() * a;
  const HostMatrix u = gram.orthonormaliser();
  expect_identity(u.transposed() * gram * u);
  EXPECT_EQ(u(5, 2), 0);
}

// Twice the product, for each lane.
std::vector<double> table_products(const detail::Table& table) {
  const auto result = allocate<double>("test", table.rows * detail::batch_size);
  for_each(
      "test", 1, KOKKOS_LAMBDA(Index) {
        Batch in[7];
        Batch out[30];
        for (int k = 0; k < 7 * detail::batch_size; ++k) in[k % 7][k / 7] = seeded(k);
        multiply(table, in, out);
        multiply(table, in, out, true);
        for (int k = 0; k < length(result); ++k) result(k) = out[k % table.rows][k / table.rows];
      });
  return to_host(result);
}

TEST(KernelsDense, ATableOfAnyHeightMultipliesEachLaneInOneOrder) {
  const HostMatrix matrix = seeded_matrix(32, 9);
  const detail::Table table = keep_on_device(matrix);
  for (int rows = 1; rows <= 30; ++rows) {
    const std::vector<double> found = table_products(table.block(2, rows, 1, 7));
    for (int k = 0; k < static_cast<int>(found.size()); ++k) {
      double sum = 0;
      for (int j = 0; j < 14; ++j) {
        sum = detail::multiply_add(matrix(2 + k % rows, 1 + j % 7), seeded(k / rows * 7 + j % 7),
                                   sum);
      }
      ASSERT_EQ(found[k], sum) << rows << " rows";
    }
  }
}

std::vector<double> ordered_sums(const std::vector<Index>& entries, int width, Index owned,
                                 Index count) {
  const auto items = static_cast<Index>(entries.size() / width);
  const auto y = filled("test", 2 * count, 1.0);
  detail::OrderedSum(to_device("test", entries), width, owned, count)
      .add<2>(
          "test", y, KOKKOS_LAMBDA(Index batch, const detail::OrderedSum::Sink<2>& sink) {
            const detail::BatchItems own(batch, items);
            for (int l = 0; l < own.count; ++l) {
              sink.add(own[l], [&](int i, int c) { return seeded((own[l] * width + i) * 2 + c); });
            }
          });
  return to_host(y);
}

TEST(KernelsDense, AnOrderedSumIsBitwiseThatOfAPlainLoop) {
  constexpr int width = 5;
  for (const Index items : {0, 3, 5001}) {
    const Index count = items / 2 + width;
    const Index owned = count - count / 10;
    std::vector<Index> entries;
    std::vector<double> expected(std::size_t{2} * count, 1.0);
    for (Index k = 0; k < items * width; ++k) {
      const auto entry = static_cast<Index>((k / width / 2 + detail::mix(k) % 40) % count);
      entries.push_back(entry);
      for (int c = 0; c < 2 && entry < owned; ++c) expected[entry * 2 + c] += seeded(k * 2 + c);
    }
    EXPECT_EQ(ordered_sums(entries, width, owned, count), expected);
  }
}

}  // namespace
}  // namespace coppice::test
