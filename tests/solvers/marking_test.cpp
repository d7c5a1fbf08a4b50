#include <coppice/mesh/adapt/marking.hpp>

#include <algorithm>
#include <numeric>
#include <random>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

int count_marked(const Communicator& comm, const Marks& marks) {
  const auto host = to_host(marks);
  return comm.sum(static_cast<int>(host.size() - std::count(host.begin(), host.end(), 0)));
}

TEST(SolversMarking, DorflerTakesWhatASortWould) {
  const Communicator comm;
  std::mt19937 random(comm.rank());
  for (const double spread : {0.01, 3.0, 60.0}) {
    std::vector<double> mine(comm.rank() == 1 ? 0 : 3000);
    for (double& value : mine)
      value = 1e-9 * std::exp(std::normal_distribution<double>(0, spread)(random));
    std::vector<double> all = comm.all_gather(mine);
    std::sort(all.rbegin(), all.rend());
    const double total = std::accumulate(all.begin(), all.end(), 0.0);
    for (const double fraction : {1e-9, 0.1, 0.5, 0.99}) {
      std::size_t needed = 0;
      for (double sum = 0; sum < fraction * total; ++needed) sum += all[needed];
      const double threshold = all[needed - 1];
      const auto marks = to_host(mark_dorfler(comm, to_device("test", mine), fraction, 2));
      for (std::size_t i = 0; i < mine.size(); ++i) {
        if (mine[i] < threshold && mine[i] > threshold * (1 - 1.0 / 16384)) continue;
        EXPECT_EQ(marks[i], mine[i] >= threshold ? 2 : 0);
      }
    }
  }
}

TEST(SolversMarking, TheLargestAreCountedOverAllRanks) {
  const Communicator comm;
  std::vector<double> mine(comm.rank() == 1 ? 0 : 40);
  for (std::size_t i = 0; i < mine.size(); ++i)
    mine[i] = std::pow(1.5, static_cast<double>(i * comm.size() + comm.rank()));
  std::vector<double> all = comm.all_gather(mine);
  std::sort(all.rbegin(), all.rend());
  for (const int count : {0, 1, 17, 40}) {
    const auto marks = to_host(mark_largest(comm, to_device("test", mine), count, 2));
    for (std::size_t i = 0; i < mine.size(); ++i)
      EXPECT_EQ(marks[i], count > 0 && mine[i] >= all[count - 1] ? 2 : 0);
  }
}

TEST(SolversMarking, EqualOrZeroEstimatesMarkEveryCell) {
  const Communicator comm;
  for (const double value : {0.0, 1e-310, 1.0}) {
    EXPECT_EQ(count_marked(comm, mark_dorfler(comm, filled("test", 5, value), 0.5, 1)),
              5 * comm.size());
    EXPECT_EQ(count_marked(comm, mark_maximum(comm, filled("test", 5, value), 0.5, 1)),
              5 * comm.size());
  }
}

TEST(SolversMarking, MaximumComparesWithTheLargestOnAnyRank) {
  const Communicator comm;
  const std::vector<double> mine = {2.9, 3.0, comm.rank() == comm.size() - 1 ? 12.0 : 4.0};
  EXPECT_EQ(to_host(mark_maximum(comm, to_device("test", mine), 0.25, 3)),
            (std::vector<std::uint8_t>{0, 3, 3}));
}

// In 2-D a level multiplies the squared estimate by 4, and a red one by 16.
TEST(SolversMarking, CoarseningTakesTheLevelsThatComeNearestToTheAim) {
  const auto squares = to_device("test", std::vector<double>{3, 0.6, 0.4, 0.2, 0.1, 0.01, 0});
  const auto levels = [&](Refinement rule) {
    const Forest<2> forest(Communicator(), CoarseMesh(box(2, 1)), rule);
    return to_host(mark_for_coarsening(forest, squares, 1));
  };
  EXPECT_THAT(levels(Refinement::newest_vertex), testing::ElementsAre(0, 0, 1, 1, 2, 3, max_depth));
  EXPECT_THAT(levels(Refinement::red_green), testing::ElementsAre(0, 0, 0, 2, 2, 4, max_depth));
}

TEST(SolversMarking, FormulasChooseCells) {
  const Communicator comm;
  const Forest<2> forest(comm, CoarseMesh(box(2, 4)));
  EXPECT_EQ(count_marked(comm, mark_surface(forest, Formula("x - 0.6"), 1)), 8);
  EXPECT_EQ(count_marked(comm, mark_surface(forest, Formula("x - 0.5"), 1)), 16);
  EXPECT_EQ(count_marked(comm, mark_where(forest, Formula("x < 0.25 && y < 0.5"), 1)), 4);
  EXPECT_THAT(error_of([&] { return mark_where(forest, Formula("sqrt(0.9 - x)"), 1); }),
              HasSubstr("not a number"));
}

}  // namespace
}  // namespace coppice::test
