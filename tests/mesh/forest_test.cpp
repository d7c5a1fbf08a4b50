#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/bisection/growth.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/input/detail/hilbert.hpp>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshForest = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshForest, Dimensions);

TYPED_TEST(MeshForest, TwentyLocalRoundsKeepShapesAndChecksum) {
  constexpr int D = TypeParam::value;
  for_each_rule([&](Refinement rule) {
    const CoarseMesh coarse = unstructured(D);
    Forest<D> alone(Communicator(MPI_COMM_SELF), coarse, rule);
    Forest<D> forest(Communicator(), coarse, rule);
    const LeafMesh<D> original = make_leaf_mesh(forest);
    for (int round = 0; round < 20; ++round) {
      if (rule == Refinement::red_green && round % D != 0) continue;
      const Formula ball("(x - 0.9)^2 + (y - 0.6)^2 + (z - h)^2 < s^2",
                         {{"h", D == 2 ? 0.0 : 0.3},
                          {"s", (D == 2 ? 0.2 : 0.11) * std::pow(0.5, double(round) / D)}});
      forest = balanced_refine(forest, mark_where(forest, ball, 1));
      alone = refine(alone, mark_where(alone, ball, 1));
    }
    const LeafMesh<D> mesh = make_leaf_mesh(forest);
    expect_same_domain(mesh, original);
    EXPECT_EQ(checksum(mesh), checksum(make_leaf_mesh(alone)));
    EXPECT_GT(worst_quality(mesh), 0.35 * worst_quality(original));
    EXPECT_GE(greatest_depth(mesh), 20);
  });
}

TYPED_TEST(MeshForest, UniformStepsHalveEveryEdgeAndRepeatTheirShapes) {
  constexpr int D = TypeParam::value;
  Forest<D> forest(Communicator(), CoarseMesh(box(D, 2, 5)));
  std::vector<double> worst;
  for (int step = 1; step <= 4; ++step) {
    const GlobalIndex before = forest.global_cells();
    forest = refine(forest, mark_all(forest.owned_cells(), D));
    const LeafMesh<D> mesh = make_leaf_mesh(forest);
    EXPECT_EQ(forest.global_cells(), before << D);
    EXPECT_EQ(mesh.global_vertices, std::pow((2 << step) + 1, D));
    worst.push_back(worst_quality(mesh));
  }
  EXPECT_NEAR(worst[3], worst[2], 1e-9);
}

TYPED_TEST(MeshForest, NoMarksChangeNothing) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Forest<D> forest(Communicator(), CoarseMesh(box(D, 1)), rule);
    EXPECT_EQ(checksum(make_leaf_mesh(refine(forest, mark_all(forest.owned_cells(), 0)))),
              checksum(make_leaf_mesh(forest)));
    const Forest<D> fine = refine(forest, random_marks(forest, 1, 1));
    EXPECT_EQ(checksum(make_leaf_mesh(coarsen(fine, mark_all(fine.owned_cells(), 0)))),
              checksum(make_leaf_mesh(fine)));
  });
}

TYPED_TEST(MeshForest, TreesReachTheirDepthLimitAndThenRefuse) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    Forest<D> forest(Communicator(), CoarseMesh(box(D, 1)), rule);
    const Formula origin("r");
    for (int depth = 0; depth < max_depth; depth += D)
      forest = refine(forest, mark_surface(forest, origin, D));
    const std::uint64_t before = checksum(make_leaf_mesh(forest));
    forest = scattered(forest, 1);
    EXPECT_EQ(checksum(make_leaf_mesh(forest)), before);
    EXPECT_TRUE(is_conforming(make_leaf_mesh(forest)));
    EXPECT_THAT(error_of([&] { return refine(forest, mark_surface(forest, origin, 1)); }),
                HasSubstr("the limit is 126"));
  });
}

TYPED_TEST(MeshForest, RefusesCellsThatRoundOffWouldFlatten) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    MeshInput input = box(D, 1);
    for (Position& p : input.points) p[0] += 1e9;
    Forest<D> forest{Communicator(), CoarseMesh(input), rule};
    const auto dig = [&] {
      while (true) forest = refine(forest, mark_surface(forest, Formula("x - 1e9 + y + z"), 1));
    };
    EXPECT_THAT(error_of(dig), HasSubstr("round-off"));
    EXPECT_GT(worst_quality(make_leaf_mesh(forest)), rule == Refinement::red_green ? 0.35 : 0.5);
  });
}

TYPED_TEST(MeshForest, MigrationDropsWhatARankNoLongerNeeds) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Communicator comm;
    const Forest<D> coarse(comm, CoarseMesh(box(D, 2)), rule);
    Forest<D> forest = scattered(refine(coarse, mark_all(coarse.owned_cells(), 6)), 1);
    forest = migrate(forest, filled("test", forest.owned_cells(), 0));
    EXPECT_EQ(forest.shadow_cells(), comm.rank() == 0 ? 0 : coarse.global_cells());
    if (comm.rank() > 0) {
      EXPECT_EQ(forest.vertex_count(), coarse.vertex_count());
    }
  });
}

TYPED_TEST(MeshForest, BadArgumentsOnOneRankFailOnAll) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Forest<D> forest(Communicator(), CoarseMesh(box(D, 2)), rule);
    const int extra = forest.comm().rank() == 0 ? 1 : 0;
    EXPECT_THAT(error_of([&] { return refine(forest, mark_all(forest.owned_cells() + extra, 1)); }),
                HasSubstr("marks; give one for each"));
    EXPECT_THAT(
        error_of([&] { return coarsen(forest, mark_all(forest.owned_cells() + extra, 1)); }),
        HasSubstr("marks; give one for each"));
    EXPECT_THAT(
        error_of([&] { return refine(forest, mark_all(forest.owned_cells(), 40 * extra)); }),
        HasSubstr("use more ranks"));
    EXPECT_THAT(
        error_of([&] { return migrate(forest, filled("test", forest.owned_cells(), -extra)); }),
        HasSubstr("rank -1"));
  });
}

TYPED_TEST(MeshForest, TheConformityChecksSeeAHangingVertex) {
  constexpr int D = TypeParam::value;
  const Forest<D> forest(Communicator(MPI_COMM_SELF), CoarseMesh(box(D, 1)));
  detail::Growth<D> growth(forest.trees(), 1);
  growth.demand(filled("test", 1, detail::Demand{0, 0, 1}));
  growth.advance();
  const auto trees = growth.finish().trees;
  const auto mesh =
      make_leaf_mesh(forest.with(trees, filled("test", length(trees.leaf_to_node), 0)));
  EXPECT_FALSE(is_conforming(mesh));
  EXPECT_GT(unshared_facet_measure(mesh), 2 * D + 1);
}

TEST(MeshForestInPlane, AVertexMayHaveManyCells) {
  const Forest<2> forest{Communicator(), CoarseMesh(fan(100, 3))};
  EXPECT_TRUE(is_conforming(make_leaf_mesh(forest)));
  EXPECT_TRUE(is_conforming(make_leaf_mesh(refine(forest, random_marks(forest, 1, 3)))));
}

TEST(MeshForestInPlane, ASlitStaysOpen) {
  MeshInput slit;
  slit.points = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {-1, 0, 0}, {0, -1, 0}, {1, 0, 0}};
  slit.cells = {0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5};
  Forest<2> forest{Communicator(), CoarseMesh(slit)};
  const auto mesh = make_leaf_mesh(scattered(refine(forest, mark_all(forest.owned_cells(), 6)), 1));
  EXPECT_TRUE(is_conforming(mesh));
  EXPECT_EQ(mesh.global_vertices, 145 + 8);  // A closed diamond's, and the slit's twice.
}

TEST(MeshHilbert, ConsecutiveBoxesAreNeighbours) {
  for (const int dimension : {2, 3}) {
    std::map<std::uint64_t, Position> curve;
    for (int i = 0; i < (dimension == 2 ? 64 : 512); ++i) {
      const std::array<int, 3> at = {i % 8, i / 8 % 8, i / 64};
      const Position p = {(at[0] + 0.5) / 8, (at[1] + 0.5) / 8, (at[2] + 0.5) / 8};
      curve[detail::hilbert_indices({p}, dimension)[0]] = p;
    }
    ASSERT_EQ(curve.size(), dimension == 2 ? 64 : 512);
    for (auto a = curve.begin(), b = std::next(a); b != curve.end(); ++a, ++b) {
      const Position &p = a->second, &q = b->second;
      EXPECT_EQ(std::hypot(p[0] - q[0], p[1] - q[1], p[2] - q[2]), 0.125);
    }
  }
}

}  // namespace
}  // namespace coppice::test
