#include <coppice/partition/graph/root_order.hpp>
#include <coppice/partition/tree/reftree.hpp>

#include <gmock/gmock.h>

#include <numeric>

#include "support/parts.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using PartitionRootOrder = InDimension<Dimension>;
TYPED_TEST_SUITE(PartitionRootOrder, Dimensions);

PartitionOptions with_roots_by(RootOrdering ordering, Partitioner method = Partitioner::reftree) {
  PartitionOptions options{method};
  options.root_order = ordering;
  return options;
}

// Its cells are thirty times as long as they are wide, so that Hilbert's order is poor.
MeshInput flattened_box(int dimension, int n) {
  MeshInput input = box(dimension, n, 1);
  for (Position& p : input.points) p[1] /= 30;
  return input;
}

// Each rank holds only the roots that it needs.
template <int D>
Forest<D> with_own_roots(MeshInput input) {
  const Communicator comm;
  if (comm.rank() > 0) input = {input.source, D, {}, {}, {}, {}, {}, {}, {}};
  std::vector<std::int64_t> numbers(input.points.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  return Forest<D>(DistributedMesh(comm, input, numbers));
}

template <int D>
Forest<D> unevenly_refined(Forest<D> forest) {
  for (int round = 0; round < 2; ++round) forest = refine(forest, random_marks(forest, round, 5));
  return forest;
}

// The place of each root, which a lone rank has found.
template <int D>
std::vector<Index> places_of(const Forest<D>& alone) {
  detail::Task<D> task(alone, filled("test", alone.owned_cells(), 1.0), 2);
  std::vector<Index> places;
  for (const detail::RootPlace& root : to_host(root_order(task).places))
    places.push_back(root.place);
  return places;
}

// The first call finds the order on a whole mesh, or on one that is distributed and refined.
TYPED_TEST(PartitionRootOrder, PartsAreStretchesOfOneOrderWhoeverHoldsTheRoots) {
  constexpr int D = TypeParam::value;
  constexpr int parts = 13;
  const MeshInput input = flattened_box(D, D == 2 ? 9 : 3);
  const Forest<D> coarse(Communicator(MPI_COMM_SELF), CoarseMesh(input));
  const std::vector<Index> places = places_of(coarse);
  std::vector<Index> all(coarse.owned_cells());
  std::iota(all.begin(), all.end(), 0);
  ASSERT_THAT(places, testing::UnorderedElementsAreArray(all));

  const Forest<D> alone = unevenly_refined(coarse);
  const std::vector<Position> cells = centroids(alone);
  const auto origins = to_host(alone.trees().origins);
  std::vector<Index> order(cells.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return places[origins[a].root] < places[origins[b].root];
  });
  const auto weight = [](const Position& p) { return static_cast<double>(draw(p, 3) % 5); };
  double total = 0;
  for (const Position& p : cells) total += weight(p);
  std::map<Position, int> expected;
  double before = 0;
  for (const Index cell : order) {
    const double own = weight(cells[cell]);
    expected[cells[cell]] =
        std::min(parts - 1, static_cast<int>((before + own / 2) * parts / total));
    before += own;
  }
  const PartitionOptions bisecting{Partitioner::reftree_bisect};
  const auto bisected =
      by_centroid(alone, partition(alone, on_cells<double>(alone, weight), parts, bisecting).parts);
  EXPECT_TRUE(std::is_sorted(order.begin(), order.end(), [&](Index a, Index b) {
    return bisected.at(cells[a]) < bisected.at(cells[b]);
  }));

  for (Forest<D> forest :
       {Forest<D>(Communicator(), CoarseMesh(input)), with_own_roots<D>(input)}) {
    forest = unevenly_refined(forest);
    for (int seed = 1; seed <= 2; forest = scattered(forest, seed++)) {
      const Array<double> weights = on_cells<double>(forest, weight);
      const auto as_in = [&](const std::map<Position, int>& known) {
        return to_host(on_cells<int>(forest, [&](const Position& p) { return known.at(p); }));
      };
      EXPECT_EQ(to_host(partition(forest, weights, parts).parts), as_in(expected));
      EXPECT_EQ(to_host(partition(forest, weights, parts, bisecting).parts), as_in(bisected));
    }
  }
}

TYPED_TEST(PartitionRootOrder, ShortensTheCutAndKeepsTheBalance) {
  constexpr int D = TypeParam::value;
  const auto mesh = leaves_of<D>(CoarseMesh(flattened_box(D, D == 2 ? 40 : 9)));
  for (const Partitioner method : {Partitioner::reftree, Partitioner::reftree_bisect}) {
    for (const int parts : {5, 16}) {
      const auto sizes =
          part_sizes(partition(mesh, unit_weights(mesh), parts, {method}).parts, parts);
      EXPECT_LE(sizes.back() - sizes.front(), 1);
      const GlobalIndex cut = quality_of(mesh, parts, {method}).cut;
      EXPECT_LT(cut,
                0.8 * quality_of(mesh, parts, with_roots_by(RootOrdering::hilbert, method)).cut);
      if (!is_available(Partitioner::metis)) continue;
      EXPECT_LT(cut, 1.6 * quality_of(mesh, parts, {Partitioner::metis}).cut);
    }
  }
}

TYPED_TEST(PartitionRootOrder, TheFunctionReftreeKeepsTheStoredOrder) {
  constexpr int D = TypeParam::value;
  const auto mesh = leaves_of<D>(CoarseMesh(flattened_box(D, 4)));
  const auto parts_by = [&](RootOrdering ordering) {
    return to_host(partition(mesh, unit_weights(mesh), 5, with_roots_by(ordering)).parts);
  };
  const std::vector<int> stored = parts_by(RootOrdering::hilbert);
  EXPECT_TRUE(mesh.comm().any(parts_by(RootOrdering::graph) != stored));
  EXPECT_TRUE(std::is_sorted(stored.begin(), stored.end()));
  EXPECT_EQ(to_host(reftree(mesh.forest, unit_weights(mesh), 5)), stored);
}

// The ranks share the work on so many roots, though each holds them all.
TEST(PartitionRootOrderInPlane, ALargeWholeMeshIsOrderedOnlyIfNoSmoothingFollows) {
  const CoarseMesh coarse(box(2, 91, 1));
  const auto mesh = leaves_of<2>(coarse);
  EXPECT_LE(quality_of(mesh, 7, {Partitioner::reftree, 1}).imbalance, 1.03);
  EXPECT_FALSE(mesh.forest.graph_order().order.has_value());
  const Forest<2> alone(Communicator(MPI_COMM_SELF), coarse);
  const auto expected =
      by_centroid(alone, partition(alone, filled("test", alone.owned_cells(), 1.0), 7).parts);
  for (int call = 0; call < 2; ++call) {
    EXPECT_EQ(
        to_host(partition(mesh, unit_weights(mesh), 7).parts),
        to_host(on_cells<int>(mesh.forest, [&](const Position& p) { return expected.at(p); })));
  }
  EXPECT_TRUE(mesh.forest.graph_order().order.has_value());
}

// With no edges there are no aggregates, and no order is better than another.
TEST(PartitionRootOrderInPlane, CellsThatShareNoFacetKeepTheirOrder) {
  for (const int count : {1, 2, 90}) {
    MeshInput input;
    input.dimension = 2;
    for (int k = 0; k < count; ++k) {
      input.points.insert(input.points.end(),
                          {{2.0 * k, 0, 0}, {2.0 * k + 1, 0, 0}, {2.0 * k, 1, 0}});
      input.cells.insert(input.cells.end(), {3 * k, 3 * k + 1, 3 * k + 2});
    }
    const Forest<2> forest = with_own_roots<2>(input);
    const auto weights = filled("test", forest.owned_cells(), 1.0);
    EXPECT_EQ(to_host(partition(forest, weights, 3).parts), to_host(reftree(forest, weights, 3)));
  }
}

}  // namespace
}  // namespace coppice::test
