#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/detail/free_list.hpp>
#include <coppice/kernels/core/memory_pool.hpp>

#include <gtest/gtest.h>

#include <random>

namespace coppice::detail {
namespace {

TEST(KernelsMemoryPool, FreeStretchesJoinWithinAChunk) {
  using Place = FreeList::Place;
  FreeList list;
  list.give({1, 0}, 100);
  list.give({2, 0}, 60);
  EXPECT_EQ(list.take(101), std::nullopt);
  EXPECT_EQ(list.take(50), Place(2, 0));
  for (const std::size_t offset : {0, 30, 60}) EXPECT_EQ(list.take(30), Place(1, offset));
  list.give({1, 0}, 30);
  list.give({1, 60}, 30);
  EXPECT_FALSE(list.take_chunk(1, 100));
  EXPECT_EQ(list.take(41), std::nullopt);
  list.give({1, 30}, 30);
  EXPECT_TRUE(list.take_chunk(1, 100));
  EXPECT_EQ(list.take(10), Place(2, 50));
  EXPECT_EQ(list.take(1), std::nullopt);
}

TEST(KernelsMemoryPool, LivingArraysKeepTheirValues) {
  const std::size_t before = pool_use().used;
  std::mt19937 random(3);
  std::map<int, Array<int>> living;
  for (int round = 0; round < 600; ++round) {
    const auto count = static_cast<Index>(random() % (1U << random() % 20));
    // A slice outlives the array that it came from.
    living[round] = slice(filled("test", count + 1, round), 1, count + 1);
    if (random() % 20 >= living.size()) continue;
    const auto chosen = std::next(living.begin(), static_cast<int>(random() % living.size()));
    ASSERT_EQ(to_host(chosen->second), std::vector(chosen->second.extent(0), chosen->first));
    living.erase(chosen);
  }
  living.clear();
  EXPECT_EQ(pool_use().used, before);
}

TEST(KernelsMemoryPool, FreedMemoryServesAgainUntilItIsTrimmed) {
  if (!uses_memory_pool()) GTEST_SKIP() << "This build has no pool.";
  const auto held = allocate<double>("test::held", 1);
  EXPECT_EQ(held.label(), "test::held");
  const std::size_t large = pool_use().reserved + 1;
  allocate<char>("test", large);
  const auto allocations = device_use().allocations;
  for (const std::size_t parts : {1, 2, 50}) {
    std::vector<Array<char>> arrays(parts);
    for (Array<char>& array : arrays) array = allocate<char>("test", large / parts - 128);
  }
  EXPECT_EQ(device_use().allocations, allocations);
  const std::size_t reserved = pool_use().reserved;
  trim_memory_pool();
  EXPECT_LE(pool_use().reserved, reserved - large);
}

}  // namespace
}  // namespace coppice::detail
