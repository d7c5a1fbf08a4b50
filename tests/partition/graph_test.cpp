// The methods that work on levels of the dual graph.
#include <coppice/partition/graph/annealing.hpp>
#include <coppice/partition/graph/detail/cluster_graph.hpp>
#include <coppice/partition/graph/detail/fiedler.hpp>

#include <gmock/gmock.h>

#include <numeric>

#include "support/parts.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using PartitionGraphs = InDimension<Dimension>;
TYPED_TEST_SUITE(PartitionGraphs, Dimensions);

// A stack of boxes of two triangles each, which is a hundred times as wide as it is high.
LeafMesh<2> stretched_strip(int boxes) {
  MeshInput input;
  input.dimension = 2;
  for (int row = 0; row <= boxes; ++row) {
    for (const double x : {0.0, 1.0}) input.points.push_back({x, 0.01 * row / boxes, 0});
  }
  for (int v = 0; v < 2 * boxes; v += 2) {
    for (const int corner : {0, 1, 3, 0, 3, 2}) input.cells.push_back(v + corner);
  }
  return make_leaf_mesh(Forest<2>(Communicator(), CoarseMesh(input)));
}

// Any parts of the clusters have the same cut and weights as their cells.
TYPED_TEST(PartitionGraphs, ClustersKeepCutsAndWeights) {
  constexpr int D = TypeParam::value;
  const auto mesh = make_leaf_mesh(scattered(graded<D>(Communicator(), 5000), 2));
  const Communicator& comm = mesh.comm();
  detail::Task<D> task(mesh.forest, unit_weights(mesh), 3, {}, {}, mesh);
  const auto levels = cluster_levels(task, filled("test", mesh.cells.owned_cells, 0), 5);
  const GlobalIndex unit = task.total_weight() / mesh.forest.global_cells();
  ASSERT_GE(levels.size(), 3);
  EXPECT_TRUE(levels.front().has_subtrees);
  for (std::size_t top = 0; top < levels.size(); ++top) {
    const detail::ClusterGraph& graph = levels[top].graph;
    std::vector<int> drawn(graph.count);
    for (Index v = 0; v < graph.owned; ++v) drawn[v] = int(detail::mix(graph.first + v) % 3);
    Array<int> parts = to_device("test", drawn);
    levels[top].halo.update(parts);
    drawn = to_host(parts);
    const auto offsets = to_host(graph.edges.offsets);
    const auto edges = to_host(graph.edges.entries);
    const auto clusters = to_host(graph.clusters);
    GlobalIndex sides = 0;
    std::vector<GlobalIndex> cells(3);
    for (Index v = 0; v < graph.owned; ++v) {
      cells[drawn[v]] += clusters[v].weight / unit;
      for (Index k = offsets[v]; k < offsets[v + 1]; ++k)
        sides += drawn[edges[k].to] == drawn[v] ? 0 : edges[k].facets;
    }
    for (std::size_t k = top + 1; k-- > 0;) parts = levels[k].prolong(parts);
    parts = slice(parts, 0, mesh.cells.owned_cells);
    EXPECT_EQ(comm.sum(sides), 2 * judge_partition(mesh, parts, 3, unit_weights(mesh)).cut);
    comm.reduce(cells, MPI_SUM);
    EXPECT_THAT(part_sizes(parts, 3), testing::UnorderedElementsAreArray(cells));
  }
}

TYPED_TEST(PartitionGraphs, SmoothedTreesComeNearMetisOnAnyRanks) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const auto alone = make_leaf_mesh(graded<D>(Communicator(MPI_COMM_SELF), 15000, rule));
    const auto mesh = make_leaf_mesh(scattered(graded<D>(Communicator(), 15000, rule), 1));
    const auto parts_of = [](const LeafMesh<D>& on) {
      return partition(on, unit_weights(on), 7, {Partitioner::reftree, 1}).parts;
    };
    const Array<int> parts = parts_of(mesh);
    const auto expected = by_centroid(alone.forest, parts_of(alone));
    EXPECT_EQ(to_host(parts), to_host(on_cells<int>(
                                  mesh.forest, [&](const Position& p) { return expected.at(p); })));
    const PartitionQuality found = judge_partition(mesh, parts, 7, unit_weights(mesh));
    EXPECT_LE(found.imbalance, 1.03);
    EXPECT_LT(found.cut, 0.9 * quality_of(mesh, 7, {}).cut);
    if (!is_available(Partitioner::metis)) return;
    EXPECT_LT(found.cut, 1.2 * quality_of(mesh, 7, {Partitioner::metis}).cut);
  });
}

// The strip's dual graph is a path, whose Fiedler vector is half a wave of a cosine.
TEST(PartitionGraphsInPlane, TheFiedlerVectorOfAPathIsACosine) {
  const auto mesh = stretched_strip(100);
  detail::Task<2> task(mesh.forest, unit_weights(mesh), 2);
  const auto found =
      to_host(fiedler_vectors(task, filled("test", mesh.cells.owned_cells, 0), 1, 1));
  const auto exact = to_host(on_cells<double>(mesh.forest, [](const Position& p) {
    return std::cos(M_PI * (std::floor(2e4 * p[1]) + 0.5) / 200);
  }));
  const auto dot = [&](const std::vector<double>& a, const std::vector<double>& b) {
    return mesh.comm().sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
  };
  EXPECT_GT(std::abs(dot(found, exact)), 0.995 * std::sqrt(dot(found, found) * dot(exact, exact)));
}

TEST(PartitionGraphsInPlane, StretchedCellsAreCutByTheirGraph) {
  const auto mesh = stretched_strip(400);
  for (const int parts : {8, 13}) {
    EXPECT_EQ(quality_of(mesh, parts, {Partitioner::rsb}).cut, parts - 1);
    EXPECT_LE(quality_of(mesh, parts, {}).cut, 2.5 * (parts - 1));
    EXPECT_EQ(quality_of(mesh, parts, {Partitioner::reftree, 1}).cut, parts - 1);
  }
}

}  // namespace
}  // namespace coppice::test
