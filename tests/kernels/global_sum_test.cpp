#include <coppice/kernels/comm/global_sum.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace coppice::detail {
namespace {

double sum_of(const Communicator& comm, const std::vector<double>& mine) {
  const Array<double> terms = to_device("test", mine);
  return global_sum(
      comm, "test", length(terms), KOKKOS_LAMBDA(Index i) { return terms(i); });
}

double distributed_sum(std::vector<double> terms, int seed) {
  const Communicator comm;
  std::mt19937 random(seed);
  std::shuffle(terms.begin(), terms.end(), random);
  std::vector<double> mine;
  for (const double term : terms) {
    if (static_cast<int>(random() % (1 + seed % comm.size())) == comm.rank()) mine.push_back(term);
  }
  return sum_of(comm, mine);
}

TEST(KernelsGlobalSum, BitsDependOnNeitherOrderNorRank) {
  std::mt19937 random(1);
  for (const int spread : {1, 40, 150, 900}) {
    for (const int count : {3, 700, 70'000}) {
      std::vector<double> terms(count);
      long double exact = 0;
      long double size = 0;
      for (double& term : terms) {
        term = std::ldexp(std::normal_distribution()(random),
                          static_cast<int>(random() % spread) - spread / 2);
        exact += term;
        size += std::abs(term);
      }
      const double alone = sum_of(Communicator(MPI_COMM_SELF), terms);
      EXPECT_NEAR(alone, static_cast<double>(exact), static_cast<double>(3e-16 * size));
      for (int seed = 0; seed < 8; ++seed) EXPECT_EQ(distributed_sum(terms, seed), alone);
    }
  }
}

TEST(KernelsGlobalSum, KnownSums) {
  EXPECT_EQ(distributed_sum({}, 1), 0);
  EXPECT_EQ(distributed_sum({0x1p60, 1, -0x1p60}, 2), 1);
  EXPECT_EQ(distributed_sum(std::vector(1 << 17, -0.1), 7), -0.1 * (1 << 17));
  for (int exponent = -1020; exponent <= 1020; exponent += 7) {
    const double term = std::ldexp(1.9999999, exponent);
    EXPECT_EQ(distributed_sum({term, term, -term}, 1), term);
  }
  EXPECT_EQ(distributed_sum({1.7e308, 1.7e308}, 1), HUGE_VAL);
  EXPECT_TRUE(std::isnan(distributed_sum({1, HUGE_VAL, 2}, 1)));
  EXPECT_TRUE(std::isnan(distributed_sum({1, std::nan(""), 2}, 2)));
}

Point<3> power_sums(const Communicator& comm, Index count) {
  return global_sums<3>(
      comm, "test", count, KOKKOS_LAMBDA(Index i) {
        return Point<3>{{1, -0x1p-300 * i, 0x1p200 * i * i}};
      });
}

TEST(KernelsGlobalSum, SeveralSumsTakeOneKernelAndOneAllreduce) {
  const Communicator comm;
  for (const Index count : {0, 1, 7, 257, 100'003}) {
    const auto launches = device_use().launches;
    const auto collectives = comm.traffic().collectives;
    const Point<3> sums = power_sums(comm, comm.rank() == comm.size() - 1 ? count : 0);
    EXPECT_EQ(device_use().launches, launches + 1);
    EXPECT_EQ(comm.traffic().collectives, collectives + 1);
    const double n = count;
    EXPECT_EQ(sums[0], n);
    EXPECT_EQ(sums[1], -0x1p-300 * n * (n - 1) / 2);
    EXPECT_EQ(sums[2], 0x1p200 * (n * (n - 1) * (2 * n - 1) / 6));
  }
}

#ifdef COPPICE_SANITIZE
TEST(KernelsSanitizers, AnIndexPastAnArrayIsCaught) {
  if (Communicator().size() > 1) GTEST_SKIP() << "It forks.";
  const auto part = slice(allocate<double>("test", 8), 0, 4);
  const auto write_past = [&]() noexcept { part(5) = 0; };  // Kokkos 3 throws, and 4 aborts.
  EXPECT_DEATH(write_past(), "bounds");
}
#endif

}  // namespace
}  // namespace coppice::detail
