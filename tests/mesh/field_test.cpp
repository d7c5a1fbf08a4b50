#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/field/edges_and_faces.hpp>
#include <coppice/mesh/field/parent_map.hpp>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshField = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshField, Dimensions);

template <int D>
Forest<D> uneven_box(Refinement rule) {
  Forest<D> forest(Communicator(), CoarseMesh(box(D, 2, 1)), rule);
  for (int seed = 0; seed < 2; ++seed) forest = refine(forest, random_marks(forest, seed, 5));
  return scattered(forest, 3);
}

// Each entity has the vertices that its cells say, in one order on all ranks, and one owner.
template <int D, int E>
void expect_consistent(const LeafMesh<D>& mesh, const Entities<D, E>& entities) {
  const auto numbers = to_host(mesh.global_vertex_numbers());
  const auto cells = to_host(mesh.cells.vertices);
  const auto vertices = to_host(entities.vertices);
  const auto of_cells = to_host(entities.of_cells);
  const auto signs = to_host(entities.signs);
  constexpr int edges[6][2] = {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}};
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    for (int i = 0; i < entities.per_cell; ++i) {
      const Index* const listed = vertices[of_cells[cell][i]].values;
      std::vector<std::ptrdiff_t> places;
      for (int k = 0; k <= E; ++k) {
        const int corner = E == 1 ? edges[i][k] : k + static_cast<int>(k >= i);
        places.push_back(std::find(listed, listed + E + 1, cells[cell][corner]) - listed);
        ASSERT_LE(places.back(), E);
      }
      const bool is_even = E == 1 ? places[0] == 0 : (places[0] + 1) % 3 == places[1];
      ASSERT_EQ(signs[cell][i], is_even ? 1 : -1);
    }
  }
  std::vector<std::array<GlobalIndex, 4>> named(vertices.size());
  const auto owners = to_host(entities.owners);
  for (std::size_t e = 0; e < named.size(); ++e) {
    for (int k = 0; k <= E; ++k) named[e][k] = numbers[vertices[e][k]];
    named[e][3] = owners[e];
    ASSERT_EQ(owners[e] == mesh.comm().rank(), static_cast<Index>(e) < entities.owned);
  }
  const auto all =
      mesh.comm().all_gather(std::vector(named.begin(), named.begin() + entities.owned));
  ASSERT_EQ(all.size(), entities.global_count);
  const auto global = to_host(entities.global_numbers());
  for (std::size_t e = 0; e < named.size(); ++e) ASSERT_EQ(all[global[e]], named[e]);
}

TYPED_TEST(MeshField, EdgesAndFacesAreNumberedOnceAndOrientedAlike) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const LeafMesh<D> mesh = make_leaf_mesh(uneven_box<D>(rule));
    const Edges<D> edges = edges_of(mesh);
    expect_consistent(mesh, edges);
    GlobalIndex euler = mesh.global_vertices - edges.global_count;
    if constexpr (D == 3) {
      const Faces faces = faces_of(mesh);
      expect_consistent(mesh, faces);
      euler += faces.global_count;
    }
    EXPECT_EQ(euler + (D == 2 ? 1 : -1) * mesh.forest.global_cells(), 1);
  });
}

// Refines, moves, coarsens and moves again.
template <int D>
Forest<D> changed(Forest<D> forest, Fields& fields) {
  forest = scattered(refine(forest, random_marks(forest, 5, 8), fields), 6, fields);
  const Marks marks =
      on_cells<std::uint8_t>(forest, [](const Position& p) { return p[0] < 0.6 ? 2 * D : 0; });
  return scattered(coarsen(forest, marks, fields), 7, fields);
}

TYPED_TEST(MeshField, EachComponentTravelsAsAFieldOfItsOwnWould) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Forest<D> forest = uneven_box<D>(rule);
    const LeafMesh<D> mesh = make_leaf_mesh(forest);
    Fields apart;
    for (int c = 0; c < 3; ++c) {
      apart.cells.push_back(
          on_cells<double>(forest, [&](const Position& p) { return p[c % D] + c; }));
      std::vector<double> values;
      for (const auto& p : to_host(mesh.cells.points)) values.push_back(p[c % D] * p[0] + c);
      apart.vertices.push_back(mesh.to_forest(to_device("test", values)));
    }
    using detail::join_components;
    Fields joined{{join_components({apart.cells[0], apart.cells[1]}), apart.cells[2]},
                  {join_components(apart.vertices)},
                  {2},
                  {3}};
    const LeafMesh<D> later = make_leaf_mesh(changed(forest, apart));
    const LeafMesh<D> same = make_leaf_mesh(changed(forest, joined));
    EXPECT_EQ(to_host(joined.cells[0]), to_host(join_components({apart.cells[0], apart.cells[1]})));
    EXPECT_EQ(to_host(joined.cells[1]), to_host(apart.cells[2]));
    EXPECT_EQ(to_host(same.from_forest(detail::split_components(joined.vertices[0], 3)[2])),
              to_host(later.from_forest(apart.vertices[2])));

    Fields wrong{{apart.cells[0]}, {}, {2}};
    EXPECT_THAT(error_of([&] { return refine_uniformly(later.forest, wrong); }),
                HasSubstr("components of the owned cells"));
  });
}

TYPED_TEST(MeshField, ParentsCoverEachCell) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Forest<D> earlier = uneven_box<D>(rule);
    Fields nothing;
    const Forest<D> later = changed(earlier, nothing);
    const ParentMap map = parent_map(earlier, later);
    const auto old = to_host(map.fetch(straight_corners(earlier)));
    const auto cells = to_host(straight_corners(later));
    const auto offsets = to_host(map.offsets);
    const auto parents = to_host(map.parents);
    const auto is_unchanged = to_host(map.is_unchanged);
    std::vector<int> kinds(3);  // Kept, split and merged.
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      const int count = offsets[cell + 1] - offsets[cell];
      double measure = 0;
      for (Index i = offsets[cell]; i < offsets[cell + 1]; ++i) {
        measure += Shape<D>(old[parents[i]]).measure();
      }
      ++kinds[is_unchanged[cell] != 0 ? 0 : count == 1 ? 1 : 2];
      const double own = Shape<D>(cells[cell]).measure();
      EXPECT_GE(measure, own * (1 - 1e-12));
      if (count > 1 && rule != Refinement::red_green) {
        EXPECT_NEAR(measure, own, 1e-14);
      }
      for (int k = 0; k <= D; ++k) {
        const Point<D> p = 0.9 * cells[cell][k] + 0.1 * centroid<D>(cells[cell]);
        const auto has_point = [&](Index parent) {
          const Shape<D> in(old[parent]);
          bool is_inside = true;
          for (int j = 0; j <= D; ++j) {
            is_inside &=
                dot(in.normals[j], p - old[parent][(j + 1) % (D + 1)]) / in.determinant > -1e-12;
          }
          return is_inside;
        };
        EXPECT_TRUE(
            std::any_of(&parents[offsets[cell]], &parents[offsets[cell]] + count, has_point));
        if (is_unchanged[cell] != 0) {
          EXPECT_EQ(squared_distance(old[parents[offsets[cell]]][k], cells[cell][k]), 0);
        }
      }
    }
    later.comm().reduce(kinds, MPI_SUM);
    EXPECT_THAT(kinds, testing::Each(testing::Gt(0)));
    EXPECT_THAT(error_of([&] { return parent_map(earlier, uneven_box<D>(rule)); }),
                HasSubstr("not related"));
  });
}

// Two components that are cubics, with a kink along the coarse cells' facets.
template <int D>
CellPolynomials<D> cubics_on(const Forest<D>& forest) {
  std::vector<double> values;
  const auto roots = to_host(make_leaf_mesh(forest).cells.origins);
  std::size_t cell = 0;
  for (const Corners<D>& x : to_host(straight_corners(forest))) {
    for_nodes<D>(3, [&](int, const NodeIndex<D>& index) {
      const Point<D> p = detail::position<D>(x, node_coordinates<D>(3, index));
      values.insert(values.end(), {p[0] * p[1] * p[D - 1], roots[cell].root * p[1] * p[1]});
    });
    ++cell;
  }
  return {3, 2, to_device("test", values)};
}

TYPED_TEST(MeshField, PolynomialsSurviveAnyChangeOfTheForest) {
  constexpr int D = TypeParam::value;
  for_each_rule([](Refinement rule) {
    const Forest<D> earlier = uneven_box<D>(rule);
    Fields nothing;
    const Forest<D> later = changed(earlier, nothing);
    const auto raised = with_degree(cubics_on(earlier), 5);
    EXPECT_THAT(to_host(with_degree(transfer(raised, earlier, later), 3).values),
                testing::Pointwise(testing::DoubleNear(1e-11), to_host(cubics_on(later).values)));
  });
}

}  // namespace
}  // namespace coppice::test
