// The loops themselves, and when a host gives them its threads.
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/scan.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

namespace coppice::test {
namespace {

using detail::ThreadSchedule;

TEST(KernelsLaunch, EveryStepRunsOnceWhateverTheCount) {
  for (const Index count : {0, 1, 2, 3, 10, 1000, 65'537, 1'000'003}) {
    const auto visits = filled("test", count, 0);
    for_each(
        "test", count, KOKKOS_LAMBDA(Index i) { Kokkos::atomic_fetch_add(&visits(i), 1); });
    EXPECT_EQ(to_host(visits), std::vector<int>(count, 1));

    const auto step = KOKKOS_LAMBDA(Index i) {
      return GlobalIndex{-i};
    };
    const GlobalIndex total = GlobalIndex{count} * (1 - count) / 2;
    EXPECT_EQ(detail::integer_sum<GlobalIndex>("test", count, step), total);
    EXPECT_EQ(detail::minimum<Index>("test", count, step), count == 0 ? INT32_MAX : 1 - count);
    EXPECT_EQ(detail::maximum<double>("test", count, step),
              count == 0 ? std::numeric_limits<double>::lowest() : 0);
    const auto is_right = filled("test", count, 0);
    const auto check = KOKKOS_LAMBDA(Index i, GlobalIndex sum) {
      is_right(i) += static_cast<int>(sum == GlobalIndex{i} * (1 - i) / 2);
    };
    EXPECT_EQ(detail::for_each_prefix<GlobalIndex>("test", count, step, check), total);
    EXPECT_EQ(to_host(is_right), std::vector<int>(count, 1));
  }
}

#ifdef COPPICE_DEVICE_BRANCHES
TEST(KernelsLaunch, TheDevicesBranchesRunInScrambledOrder) {
  static_assert(!detail::on_host && detail::kernels_share_host_memory);
  const auto clock = filled("test", 1, 0);
  const auto times = to_host(tabulate<int>(
      "test", 1000, KOKKOS_LAMBDA(Index) { return Kokkos::atomic_fetch_add(&clock(0), 1); }));
  const int descents = std::inner_product(times.begin() + 1, times.end(), times.begin(), 0,
                                          std::plus<>(), std::less<>());
  EXPECT_GT(descents, 200);
  EXPECT_LT(descents, 800);
}
#endif

TEST(KernelsLaunch, ALoopIsSmallByItsCostAndNotByItsCount) {
  detail::StepCost addition;
  detail::StepCost tile;
  EXPECT_TRUE(ThreadSchedule().wants_threads(tile.of(100), 0));
  addition.record(1000, 1e-6);
  tile.record(4, 1e-3);
  EXPECT_FALSE(ThreadSchedule().wants_threads(addition.of(1000), 0));
  EXPECT_TRUE(ThreadSchedule().wants_threads(addition.of(100'000), 0));
  tile.record(4, 1e-7);  // It had nothing to do for once.
  EXPECT_TRUE(ThreadSchedule().wants_threads(tile.of(4), 0));
}

// The seconds of 100,000 loops of 50 microseconds on a made-up machine with 8 threads. One in every
// `rarity` of the loops that use them waits 10 ms for one.
double seconds_with_stalls(int rarity) {
  ThreadSchedule schedule;
  const double work = 50e-6;
  double now = 0;
  for (int loop = 0, threaded = 0; loop < 100'000; ++loop) {
    if (!schedule.wants_threads(work, now)) {
      now += work;
      continue;
    }
    const double end = now + work / 8 + (++threaded % rarity == 0 ? 10e-3 : 0);
    schedule.record(work, now, end);
    now = end;
  }
  return now;
}

TEST(KernelsLaunch, ThreadsThatStallCostLittleMoreThanOneThread) {
  for (const int rarity : {1, 2, 10, 100, 300}) EXPECT_LT(seconds_with_stalls(rarity), 1.1 * 5);
}

TEST(KernelsLaunch, ARareStallDoesNotStopTheThreads) {
  EXPECT_NEAR(seconds_with_stalls(10'000), 5.0 / 8 + 10 * 10e-3, 1e-3);
}

TEST(KernelsLaunch, ALongLoopKeepsItsThreadsAfterAStall) {
  ThreadSchedule schedule;
  schedule.record(1e-5, 0, 5e-3);
  EXPECT_FALSE(schedule.wants_threads(1e-3, 6e-3));
  EXPECT_TRUE(schedule.wants_threads(0.1, 6e-3));
  EXPECT_TRUE(schedule.wants_threads(1e-3, 1));
}

}  // namespace
}  // namespace coppice::test
