// Measuring, smoothing and relabelling parts, and keeping a forest balanced.
#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/core/relabel.hpp>
#include <coppice/partition/core/selection.hpp>
#include <coppice/partition/graph/smoothing.hpp>

#include <numeric>
#include <random>

#include "support/parts.hpp"
#include "support/solving.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using PartitionSmoothing = InDimension<Dimension>;
TYPED_TEST_SUITE(PartitionSmoothing, Dimensions);

// Four strips of 1 by 4 boxes, of which the first and the third are one part.
TEST(PartitionQualityInPlane, StripsHaveTheFiguresCountedByHand) {
  const Forest<2> forest = scattered(Forest<2>(Communicator(), CoarseMesh(box(2, 4))), 1);
  const auto mesh = make_leaf_mesh(forest);
  const auto parts = on_cells<int>(forest, [](const Position& p) {
    return std::array{0, 1, 0, 3}[int(4 * p[0])];
  });
  const PartitionQuality quality = judge_partition(mesh, parts, 4, unit_weights(mesh));
  EXPECT_EQ(quality.imbalance, 2);
  EXPECT_EQ(quality.cut, 12);
  EXPECT_DOUBLE_EQ(quality.gsi, 100.0 * 12 / 56);
  EXPECT_DOUBLE_EQ(quality.mlsi, 100.0 * 8 / 17);
  EXPECT_DOUBLE_EQ(quality.mean_neighbours, 4.0 / 3);
  EXPECT_EQ(quality.most_neighbours, 2);
  EXPECT_EQ(quality.components, 4);
  EXPECT_DOUBLE_EQ(quality.worst_aspect_ratio, 4);
  EXPECT_DOUBLE_EQ(quality.mean_aspect_ratio, (4.0 / 3 + 4 + 4) / 3);
  EXPECT_EQ(quality.ghost_cells, 8 + 16 + 16);
}

TEST(PartitionQualityInPlane, ASplitCellCountsOnItsLevel) {
  const Forest<2> coarse(Communicator(), CoarseMesh(box(2, 1)), Refinement::red_green);
  const auto mesh = make_leaf_mesh(refine(coarse, mark_where(coarse, Formula("x > y"), 1)));
  const auto parts = on_cells<int>(mesh.forest, [](const Position& p) { return p[0] > p[1]; });
  const auto levels = judge_partition(mesh, parts, 2, unit_weights(mesh)).levels;
  ASSERT_EQ(levels.size(), 2);
  EXPECT_DOUBLE_EQ(levels[0].share, 2.0 / 6);
  EXPECT_DOUBLE_EQ(levels[0].imbalance, 1);
  EXPECT_DOUBLE_EQ(levels[1].imbalance, 4.0 / 3);

  PartitionQuality deep{};
  deep.levels = {{0.01, 7}, {0.02, 3}};
  EXPECT_EQ(deep.level_imbalance(), 3);
  deep.levels.push_back({0.5, 2});
  EXPECT_EQ(deep.level_imbalance(), 2);
}

TEST(PartitionSelection, TakesWhatASortWould) {
  const Communicator comm;
  std::mt19937 random(5);
  std::vector<detail::Candidate> all;
  for (GlobalIndex i = 0; i < 3000; ++i) {
    const double key = std::ldexp(double(random() % 3) - 1, -int(random() % 200));
    all.push_back({key, i, GlobalIndex(1 + random() % 9), Index(random() % 4)});
  }
  const std::vector<GlobalIndex> targets = {0, 1000, 1999, 1 << 20, 5};
  std::sort(all.begin(), all.end(), [](auto a, auto b) {
    return std::pair{a.key, a.position} < std::pair{b.key, b.position};
  });
  std::vector<GlobalIndex> before(5);
  std::vector<GlobalIndex> taken(5);
  std::vector<detail::Candidate> mine;
  std::vector<std::uint8_t> expected;
  for (const detail::Candidate& c : all) {
    const bool is_taken = before[c.group] + c.weight / 2 < targets[c.group];
    before[c.group] += c.weight;
    taken[c.group] += is_taken ? c.weight : 0;
    if (c.position % comm.size() != comm.rank()) continue;
    mine.push_back(c);
    expected.push_back(is_taken);
  }
  const auto selection = detail::take_least(comm, to_device("test", mine), targets);
  EXPECT_EQ(to_host(selection.is_taken), expected);
  EXPECT_EQ(selection.weights, taken);
}

TEST(PartitionRelabelling, FindsTheBestOfAllPermutations) {
  std::mt19937 random(7);
  for (int trial = 0; trial < 200; ++trial) {
    constexpr int n = 6;
    std::array<std::array<GlobalIndex, n>, n> counts{};
    std::vector<detail::PairCount> pairs;
    for (int k = 0; k < n * n; ++k) {
      if (random() % 3 == 0)
        pairs.push_back({k / n, k % n, counts[k / n][k % n] = 1 + random() % 20});
    }
    const auto sum_of = [&](const std::vector<int>& numbers) {
      GlobalIndex sum = 0;
      for (int k = 0; k < n; ++k) sum += counts[k].at(numbers[k]);
      return sum;
    };
    std::vector<int> numbers(n);
    std::iota(numbers.begin(), numbers.end(), 0);
    GlobalIndex best = 0;
    do {
      best = std::max(best, sum_of(numbers));
    } while (std::next_permutation(numbers.begin(), numbers.end()));
    const std::vector<int> found = detail::best_assignment(pairs, n);
    EXPECT_THAT(found, testing::UnorderedElementsAreArray(numbers));
    EXPECT_EQ(sum_of(found), best);
  }
}

TEST(PartitionRelabelling, TheSamePartsKeepTheirOldNumbers) {
  const auto mesh = make_leaf_mesh(graded<2>(Communicator(), 500));
  std::vector<int> old = to_host(partition(mesh, unit_weights(mesh), 7).parts);
  for (int& part : old) part = (3 * part + 2) % 7;
  PartitionOptions options;
  const Partition previous{to_device("test", old)};
  EXPECT_EQ(to_host(partition(mesh, unit_weights(mesh), 7, options, previous).parts), old);
  options.relabel = false;
  EXPECT_GT(
      count_moved(mesh.comm(), partition(mesh, unit_weights(mesh), 7, options, previous).parts,
                  previous.parts),
      0);
}

// The patterns are those cells and pairs whose move to a neighbouring part would shorten the cut.
TYPED_TEST(PartitionSmoothing, LeavesNoneOfFlahertysPatterns) {
  constexpr int D = TypeParam::value;
  const Forest<D> coarse(Communicator(MPI_COMM_SELF), unstructured(D));
  const auto mesh = make_leaf_mesh(refine(coarse, mark_all(coarse.owned_cells(), D == 2 ? 6 : 3)));
  const auto neighbours = to_host(mesh.cells.neighbours);
  // How many single cells, and pairs of others, would gain.
  const auto patterns_in = [&](const std::vector<int>& parts) {
    const auto gain = [&](Index cell, int part) {
      int sum = 0;
      for (const Index other : neighbours[cell].values) {
        if (other != none) sum += int(parts[other] == part) - int(parts[other] == parts[cell]);
      }
      return sum;
    };
    std::array<int, 2> found{};
    for (Index cell = 0; cell < mesh.cells.owned_cells; ++cell) {
      for (int part = 0; part < 6; ++part) {
        if (part == parts[cell]) continue;
        found[0] += int(gain(cell, part) > 0);
        for (const Index other : neighbours[cell].values) {
          found[1] += int(other != none && parts[other] == parts[cell] && gain(cell, part) == 0 &&
                          gain(other, part) == 0);
        }
      }
    }
    return found;
  };
  const auto ragged = on_cells<int>(mesh.forest, [](const Position& p) {
    return draw(p, 1) % 9 == 0 ? int(draw(p, 2) % 6)
                               : int(p[0] > 0.5) + int(p[0] > 1) + 3 * int(p[1] > 0.5);
  });
  EXPECT_GT(patterns_in(to_host(ragged))[0], 20);
  EXPECT_GT(patterns_in(to_host(ragged))[1], 0);
  // A tolerance that leaves every part room to grow and to shrink.
  detail::Task<D> task(mesh.forest, unit_weights(mesh), 6, {Partitioner::reftree, 0, 1e6});
  const Array<int> smooth = detail::smooth(task, ragged, 4);
  EXPECT_THAT(patterns_in(to_host(smooth)), testing::Each(0));
  EXPECT_GT(part_sizes(smooth, 6).front(), 100);
}

TYPED_TEST(PartitionSmoothing, ShortensTheCutWithinTheTolerance) {
  constexpr int D = TypeParam::value;
  const Forest<D> coarse(Communicator(), unstructured(D));
  const auto mesh = make_leaf_mesh(balanced_refine(coarse, mark_all(coarse.owned_cells(), D)));
  for (const Partitioner method : {Partitioner::reftree, Partitioner::irb, Partitioner::octree}) {
    PartitionQuality last = quality_of(mesh, 8, {method});
    const double first = last.gsi;
    for (const int passes : {1, 2}) {
      const PartitionQuality smooth = quality_of(mesh, 8, {method, passes});
      EXPECT_LE(smooth.gsi, last.gsi);
      EXPECT_LE(smooth.imbalance, 1.03);
      last = smooth;
    }
    EXPECT_LT(last.gsi, (D == 3 && method == Partitioner::octree ? 0.86 : 0.98) * first);
  }
}

TEST(PartitionBalancer, EveryMethodDrivesASolve) {
  const Formula exact("r^(2/3) * sin(2/3 * theta)");
  const Problem problem{{{}, {}, exact}, {}, {{"all", dirichlet, exact}}};
  for_each_partitioner([&](Partitioner method) {
    AdaptOptions options = up_to(3000);
    options.balance.method = method;
    options.balance.smoothing = static_cast<int>(method) % 2;
    const Refinement rule =
        method == Partitioner::irb ? Refinement::red_green : Refinement::newest_vertex;
    const Step last = solve<2>(example("lshape.msh"), problem, options, rule).steps.back();
    EXPECT_LE(*last.error_h1 * std::sqrt(last.dofs), 1.1);
    EXPECT_LE(last.imbalance, 1.4);
  });
}

TYPED_TEST(PartitionSmoothing, PredictionMovesLessAndRefinesInBalance) {
  constexpr int D = TypeParam::value;
  const auto refine_a_corner = [](bool predictive) {
    Forest<D> forest(Communicator(), CoarseMesh(box(D, D == 2 ? 24 : 6)));
    BalanceOptions options;
    options.predictive = predictive;
    Fields nothing;
    Timers timers;
    const Balancing done = Balancer<D>(options).refine(
        forest, mark_where(forest, Formula("x < 0.5 && y < 0.5"), 2 * D), false, nothing, timers);
    EXPECT_NEAR(imbalance(forest.comm(), forest.owned_cells()),
                predictive ? done.refinement_imbalance : 1, 0.01);
    return done;
  };
  const Balancing before = refine_a_corner(true);
  const Balancing after = refine_a_corner(false);
  if (Communicator().size() == 1) return;
  EXPECT_LT(2 * before.bytes, after.bytes);
  EXPECT_LT(1.3 * before.refinement_imbalance, after.refinement_imbalance);
}

TYPED_TEST(PartitionSmoothing, CellsMoveByTheCostOfWhatTheyWillBecome) {
  constexpr int D = TypeParam::value;
  for (const bool predictive : {true, false}) {
    Forest<D> forest(Communicator(), CoarseMesh(box(D, D == 2 ? 32 : 8)));
    BalanceOptions options;
    options.predictive = predictive;
    Balancer<D> balancer(options);
    balancer.weigh_by(0);
    Timers timers;
    Fields fields;
    EXPECT_THAT(error_of([&] { return balancer.balance(forest, fields, timers); }),
                HasSubstr("costs are not among"));
    for (const double bad : {-1.0, HUGE_VAL, std::nan("")}) {
      fields.cells = {
          on_cells<double>(forest, [=](const Position& p) { return p[0] < 0.3 ? bad : 1; })};
      EXPECT_THAT(error_of([&] { return balancer.balance(forest, fields, timers); }),
                  HasSubstr("give finite costs"));
    }
    fields.cells = {on_cells<double>(forest, [](const Position& p) { return p[0] < 0.3 ? 9 : 1; })};
    balancer.refine(forest, mark_all(forest.owned_cells(), D), false, fields, timers);
    const std::vector<double> costs = to_host(fields.cells[0]);
    EXPECT_LT(imbalance(forest.comm(), std::accumulate(costs.begin(), costs.end(), 0.0)), 1.06);
  }
}

TYPED_TEST(PartitionSmoothing, MarksCountOnTheLevelsThatTheyWillReach) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest = scattered(Forest<D>(Communicator(), CoarseMesh(box(D, 4))), 1);
  const Marks marks = mark_all(forest.owned_cells(), 2 * D);
  const detail::Task<D> task(forest, filled("test", length(marks), 1.0), 1);
  const auto groups = filled("test", forest.owned_cells(), 0);
  const auto found = detail::LevelWeights::of(forest, task.weights, groups, 1, marks);
  const GlobalIndex all = task.total_weight();
  EXPECT_THAT(found.values, testing::ElementsAre(all >> (2 * D), all >> D, all));
}

TYPED_TEST(PartitionSmoothing, MultiplicativeKeepsEveryLevelBalancedInARun) {
  constexpr int D = TypeParam::value;
  Forest<D> forest(Communicator(), CoarseMesh(box(D, D == 2 ? 32 : 7)));
  BalanceOptions options;
  options.method = Partitioner::multiplicative;
  Balancer<D> balancer(options);
  Fields nothing;
  Timers timers;
  for (int step = 0; step < 4; ++step) {
    const Formula near("r < s", {{"s", std::pow(0.6, step)}});
    balancer.refine(forest, mark_where(forest, near, D), false, nothing, timers);
    EXPECT_LE(level_imbalance(forest, filled("test", forest.owned_cells(), 1.0)), 1.1);
  }
}

// The left half has 15 split cells above every 16 leaves, and the right half has none.
TEST(PartitionBalancer, InteriorWeightsCountInARun) {
  const Communicator comm;
  const auto most_cells = [&](double interior_weight) {
    Forest<2> forest(comm, CoarseMesh(box(2, 16)));
    forest = refine(forest, mark_where(forest, Formula("x < 0.5"), 4));
    BalanceOptions options;
    options.method = Partitioner::reftree_bisect;
    options.interior_weight = interior_weight;
    Fields nothing;
    Timers timers;
    Balancer<2>(options).balance(forest, nothing, timers);
    const auto leaves = filled("test", forest.owned_cells(), 1.0);
    const auto all = to_host(detail::with_interior_weights(forest, leaves, interior_weight));
    EXPECT_LT(imbalance(comm, std::accumulate(all.begin(), all.end(), 0.0)), 1.02);
    return comm.max(forest.owned_cells());
  };
  EXPECT_GE(most_cells(100), most_cells(0) + (comm.size() > 1 ? 30 : 0));
}

}  // namespace
}  // namespace coppice::test
