// What every partitioner promises, and what sets each apart.
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/partition/core/depth_first.hpp>
#include <coppice/partition/core/partition.hpp>

#include <numeric>
#include <set>

#include "support/errors.hpp"
#include "support/parts.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using PartitionMethods = InDimension<Dimension>;
TYPED_TEST_SUITE(PartitionMethods, Dimensions);

constexpr std::array exact_methods = {Partitioner::reftree, Partitioner::reftree_bisect,
                                      Partitioner::orb,     Partitioner::irb,
                                      Partitioner::urb,     Partitioner::rsb};

TYPED_TEST(PartitionMethods, ThePartsDoNotDependOnWhoOwnsTheCells) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const auto alone = make_leaf_mesh(graded<D>(Communicator(MPI_COMM_SELF), 600, rule));
    const auto spread = make_leaf_mesh(scattered(graded<D>(Communicator(), 600, rule), 1));
    for_each_partitioner([&](Partitioner method) {
      const auto parts_of = [&](const LeafMesh<D>& mesh) {
        const auto weight = [](const Position& p) { return draw(p, 3) % 5; };
        const auto slab = [](const Position& p) { return static_cast<int>(5 * p[0]); };
        const int smoothing = rule == Refinement::newest_vertex ? 1 : 0;
        return partition(mesh, on_cells<double>(mesh.forest, weight), 5, {method, smoothing},
                         Partition{on_cells<int>(mesh.forest, slab)})
            .parts;
      };
      const auto expected = by_centroid(alone.forest, parts_of(alone));
      EXPECT_EQ(
          to_host(parts_of(spread)),
          to_host(on_cells<int>(spread.forest, [&](const Position& p) { return expected.at(p); })));
    });
  });
}

// A box has many equal coordinates.
TYPED_TEST(PartitionMethods, UnitWeightsBalanceToOneCellOrHalfAPercent) {
  constexpr int D = TypeParam::value;
  const Forest<D> even(Communicator(), CoarseMesh(box(D, D == 2 ? 30 : 7)));
  for (const auto& mesh : {make_leaf_mesh(even), make_leaf_mesh(graded<D>(Communicator(), 8000))}) {
    for (const int parts : {1, 2, 7, 64}) {
      for (const Partitioner method : exact_methods) {
        const auto sizes =
            part_sizes(partition(mesh, unit_weights(mesh), parts, {method}).parts, parts);
        EXPECT_LE(sizes.back() - sizes.front(), 1) << partitioner_names[int(method)];
      }
      const auto sizes = part_sizes(
          partition(mesh, unit_weights(mesh), parts, {Partitioner::octree}).parts, parts);
      const double mean = static_cast<double>(mesh.forest.global_cells()) / parts;
      EXPECT_LE(sizes.back(), mean + std::max(1.0, 0.005 * mean));
      EXPECT_GE(sizes.front(), mean - std::max(1.0, 0.005 * mean));
    }
  }
}

TYPED_TEST(PartitionMethods, WeightsAreBalancedAndZeroIsAllowed) {
  constexpr int D = TypeParam::value;
  const auto mesh =
      make_leaf_mesh(Forest<D>(Communicator(), CoarseMesh(box(D, D == 2 ? 48 : 10, 1))));
  const auto weights = weigh_cells(mesh, Formula("if(x < 0.3, 0, 1 + 9 * y)"));
  const auto zeros = weigh_cells(mesh, 0.0);
  for_each_partitioner([&](Partitioner method) {
    const Partition even = partition(mesh, unit_weights(mesh), 6, {method});
    EXPECT_EQ(to_host(partition(mesh, zeros, 6, {method}).parts), to_host(even.parts));
    const Partition weighed = partition(mesh, weights, 6, {method}, even);
    EXPECT_LE(judge_partition(mesh, weighed.parts, 6, weights).imbalance, 1.031);
  });
}

// A sample of the cells misses these, and so misjudges where a plane lies.
TEST(PartitionMethodsInPlane, AFewHeavyCellsAreFound) {
  const auto mesh = make_leaf_mesh(Forest<2>(Communicator(), CoarseMesh(box(2, 64, 1))));
  const auto weights = weigh_cells(mesh, Formula("if(r < 0.03, 1000, 1)"));
  for (const Partitioner method : exact_methods) {
    const Array<int> parts = partition(mesh, weights, 2, {method}).parts;
    EXPECT_LE(judge_partition(mesh, parts, 2, weights).imbalance, 1 + 1000.0 / 8192);
  }
}

TYPED_TEST(PartitionMethods, MorePartsOrRanksThanCells) {
  constexpr int D = TypeParam::value;
  const auto mesh = make_leaf_mesh(Forest<D>(Communicator(), CoarseMesh(box(D, 1))));
  for_each_partitioner([&](Partitioner method) {
    for (const int parts : {2, 20}) {
      const Partition first = partition(mesh, unit_weights(mesh), parts, {method, 1});
      const Partition next = partition(mesh, unit_weights(mesh), parts, {method, 1}, first);
      EXPECT_EQ(to_host(next.parts), to_host(first.parts));
      // So small a level belongs on one part.
      const GlobalIndex cells = mesh.forest.global_cells();
      EXPECT_EQ(part_sizes(next.parts, parts).back(),
                method == Partitioner::multiplicative ? cells : (cells + parts - 1) / parts);
    }
  });
}

TEST(PartitionMethodsInPlane, BadArgumentsOnOneRankFailOnAll) {
  const auto mesh = make_leaf_mesh(Forest<2>(Communicator(), CoarseMesh(box(2, 4))));
  const auto on_one = [&](double value) {
    return on_cells<double>(mesh.forest,
                            [&](const Position& p) { return p[0] + p[1] < 0.3 ? value : 1; });
  };
  for_each_partitioner([&](Partitioner method) {
    for (const double bad : {-1.0, std::nan(""), HUGE_VAL}) {
      EXPECT_THAT(error_of([&] { return partition(mesh, on_one(bad), 3, {method}); }),
                  HasSubstr("negative or not finite"));
    }
  });
  const auto message = [&](int parts, const PartitionOptions& options,
                           const std::optional<Partition>& old = {}) {
    return error_of([&] { return partition(mesh, unit_weights(mesh), parts, options, old); });
  };
  EXPECT_THAT(message(max_parts + 1, {}), HasSubstr("at most 1048576"));
  EXPECT_THAT(message(2, {Partitioner::orb, -1}), HasSubstr("0 passes or more"));
  EXPECT_THAT(message(2, {Partitioner::itb, 0, 0.9}), HasSubstr("make it 1 to 2"));
  EXPECT_THAT(message(2, {Partitioner::orb, 0, 1.1, 1}), HasSubstr("only reftree-bisect"));
  EXPECT_THAT(message(2, {}, Partition{detail::converted<int>("test", on_one(2))}),
              HasSubstr("a cell is in part 2"));
  EXPECT_THAT(error_of([] { return partitioner_named("octtree"); }), HasSubstr("'octree'"));
}

// Mitchell's Figure 3 on the trees of one rank, with a weight of 1 on each leaf. Returns the set of
// each leaf, and `none` for the one at which the path ends.
std::vector<int> bisect_as_in_the_paper(const detail::Trees<2>& trees, double interior) {
  std::map<Index, Index> first_child;
  Index next = length(trees.roots);
  for (const detail::Branch& branch : to_host(trees.branches))
    first_child[branch.node] = std::exchange(next, next + 2);
  std::vector<int> set_of(next, none);
  const std::function<double(Index, int)> assign = [&](Index node, int set) {
    set_of[node] = set;
    const auto child = first_child.find(node);
    return child == first_child.end()
               ? 1
               : interior + assign(child->second, set) + assign(child->second + 1, set);
  };
  std::array<double, 2> sets{};
  for (Index children = 0;;) {  // The two roots are the children of an artificial node.
    const int set =
        sets[0] + assign(children, none) <= sets[1] + assign(children + 1, none) ? 0 : 1;
    sets[set] += assign(children + set, set);
    const auto rest = first_child.find(children + 1 - set);
    if (rest == first_child.end()) break;
    children = rest->second;
  }
  return to_host(gather("test", to_device("test", set_of), trees.leaf_to_node));
}

Forest<2> mitchells_square(const Communicator& comm) {
  Forest<2> forest(comm, CoarseMesh(box(2, 1)));
  for (int step = 0; step < 18; ++step) {
    const Formula near("(x - 0.3)^2 + (y - 1)^2 < s", {{"s", 8 * std::pow(0.6, step)}});
    forest = balanced_refine(forest, mark_where(forest, near, 1));
  }
  return forest;
}

TEST(PartitionMethodsInPlane, ReftreeBisectIsMitchellsAlgorithm) {
  const Forest<2> forest = mitchells_square(Communicator());
  const Forest<2> alone = mitchells_square(Communicator(MPI_COMM_SELF));
  std::set<std::vector<int>> outcomes;
  for (const double interior : {0.0, 1.0, 37.5, 1000.0}) {
    const auto parts = partition(forest, filled("test", forest.owned_cells(), 1.0), 2,
                                 {Partitioner::reftree_bisect, 0, 1.03, interior})
                           .parts;
    const std::vector<int> sets = bisect_as_in_the_paper(alone.trees(), interior);
    ASSERT_EQ(std::count(sets.begin(), sets.end(), none), 1);
    const auto expected = by_centroid(alone, to_device("test", sets));
    for (const auto& [centroid, part] : by_centroid(forest, parts)) {
      // The last leaf goes by its own middle, and in the paper by the sets alone.
      if (expected.at(centroid) == none) continue;
      EXPECT_EQ(part, expected.at(centroid)) << "with an interior weight of " << interior;
    }
    outcomes.insert(sets);
  }
  EXPECT_GT(outcomes.size(), 1);
}

TEST(PartitionMethodsInPlane, TreePartsOfMitchellsSquareAreConnected) {
  const auto mesh = make_leaf_mesh(mitchells_square(Communicator()));
  for (const Partitioner method : {Partitioner::reftree, Partitioner::reftree_bisect}) {
    for (const int parts : {2, 4, 8, 13, 64}) {
      EXPECT_EQ(quality_of(mesh, parts, {method}).components, parts);
    }
  }
}

// A strip, 8 by 1, at an angle to the axes.
TYPED_TEST(PartitionMethods, PlanesLieAcrossTheLongestSideOrTheAxisOfInertia) {
  constexpr int D = TypeParam::value;
  MeshInput input = box(D, D == 2 ? 32 : 8, 1);
  for (Position& p : input.points)
    p = {0.6 * 8 * p[0] - 0.8 * p[1], 0.8 * 8 * p[0] + 0.6 * p[1], p[2]};
  const Forest<D> alone(Communicator(MPI_COMM_SELF), CoarseMesh(input));
  const auto overlap = [&](Partitioner method, double nx, double ny) {
    const auto parts =
        partition(alone, filled("test", alone.owned_cells(), 1.0), 2, {method}).parts;
    std::array<std::set<double>, 2> keys;
    for (const auto& [p, part] : by_centroid(alone, parts))
      keys[part].insert(nx * p[0] + ny * p[1]);
    return *keys[0].rbegin() - *keys[1].begin();
  };
  EXPECT_LE(overlap(Partitioner::orb, 0, 1), 0);
  EXPECT_LE(overlap(Partitioner::irb, 0.6, 0.8), 0.01);
  EXPECT_GT(overlap(Partitioner::irb, 0, 1), 0.1);
}

TYPED_TEST(PartitionMethods, OctreePartsOfACubeAreConnected) {
  constexpr int D = TypeParam::value;
  const auto mesh = make_leaf_mesh(Forest<D>(Communicator(), CoarseMesh(box(D, D == 2 ? 16 : 8))));
  const PartitionQuality octants = quality_of(mesh, 1 << D, {Partitioner::octree});
  EXPECT_EQ(octants.cut, D == 2 ? 2 * 16 : 3 * 2 * 64);
  // These end between boxes, so only the order of the octants decides.
  const auto weights =
      weigh_cells(mesh, Formula(D == 2 ? "1 + (x + y < 0.14 && x < 1/16 && y < 1/16) * 2" : "1"));
  const int parts = D == 2 ? 43 : 128;
  const auto found = partition(mesh, weights, parts, {Partitioner::octree}).parts;
  EXPECT_EQ(judge_partition(mesh, found, parts, weights).components, parts);
}

TEST(PartitionMethodsInPlane, UrbMakesRounderPartsThanOrbAndMovesItsCuts) {
  const auto mesh = make_leaf_mesh(graded<2>(Communicator(), 30'000));
  const PartitionQuality urb = quality_of(mesh, 256, {Partitioner::urb});
  EXPECT_LE(urb.mean_neighbours, 6);
  EXPECT_LT(urb.worst_aspect_ratio, quality_of(mesh, 256, {Partitioner::orb}).worst_aspect_ratio);

  const Partition first = partition(mesh, unit_weights(mesh), 32, {Partitioner::urb});
  const auto weights = weigh_cells(mesh, Formula("1 + 0.3 * x"));
  const Partition moved = partition(mesh, weights, 32, {Partitioner::urb}, first);
  const Partition fresh = partition(mesh, weights, 32, {Partitioner::urb}, Partition{first.parts});
  EXPECT_EQ(moved.cuts, first.cuts);
  EXPECT_LT(count_moved(mesh.comm(), moved.parts, first.parts),
            count_moved(mesh.comm(), fresh.parts, first.parts));
  // No cut that suited this mesh suits weights that all lie in one thin strip.
  const auto strip = weigh_cells(mesh, Formula("y < 0.03"));
  EXPECT_NE(partition(mesh, strip, 32, {Partitioner::urb}, first).cuts, first.cuts);
}

TYPED_TEST(PartitionMethods, ItbBalancesAGivenPartitionAndLeavesAGoodOneAlone) {
  constexpr int D = TypeParam::value;
  const auto mesh =
      make_leaf_mesh(Forest<D>(Communicator(), CoarseMesh(box(D, D == 2 ? 48 : 10, 1))));
  const Partition start = partition(mesh, unit_weights(mesh), 12, {Partitioner::orb});
  const Partition same = partition(mesh, unit_weights(mesh), 12, {Partitioner::itb}, start);
  EXPECT_EQ(same.iterations, 0);
  EXPECT_EQ(to_host(same.parts), to_host(start.parts));

  const auto weights = weigh_cells(mesh, Formula("1 + 3 * (r < 0.4) + (x > 0.8)"));
  EXPECT_GT(judge_partition(mesh, start.parts, 12, weights).imbalance, 1.5);
  const Partition next = partition(mesh, weights, 12, {Partitioner::itb}, start);
  EXPECT_LE(judge_partition(mesh, next.parts, 12, weights).imbalance, 1.03);
  EXPECT_THAT(next.iterations, AllOf(testing::Gt(0), testing::Le(20)));
}

TYPED_TEST(PartitionMethods, BastiansBalanceEachLevelOrAllTogether) {
  constexpr int D = TypeParam::value;
  const auto mesh = make_leaf_mesh(graded<D>(Communicator(), D == 2 ? 30'000 : 100'000));
  EXPECT_GT(quality_of(mesh, 8, {}).level_imbalance(), 1.5);
  const PartitionQuality each = quality_of(mesh, 8, {Partitioner::multiplicative});
  EXPECT_LE(each.level_imbalance(), 1.1);

  const Array<int> parts = partition(mesh, unit_weights(mesh), 8, {Partitioner::additive}).parts;
  const auto sums =
      detail::sum_weights(mesh.comm(), unit_weights(mesh), mesh.forest.global_cells());
  const auto weights = detail::LevelWeights::of(mesh.forest, sums, parts, 8);
  std::vector<double> loads(8);
  for (std::size_t k = 0; k < weights.values.size(); ++k)
    loads[k / weights.levels] += weights.values[k];
  EXPECT_THAT(loads, testing::Each(
                         testing::Le(1.03 * std::accumulate(loads.begin(), loads.end(), 0.0) / 8)));
}

}  // namespace
}  // namespace coppice::test
