// Meshes to test on, and host copies to check with plain loops.
#pragma once

#include <coppice/mesh/adapt/refine.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

#include <gtest/gtest.h>

#include <functional>

namespace coppice::test {

using Position = std::array<double, 3>;

/// Tests run in both dimensions through TypeParam::value.
using Dimensions = testing::Types<std::integral_constant<int, 2>, std::integral_constant<int, 3>>;
template <class Dimension>
class InDimension : public testing::Test {};

/// Runs a test under each rule of refinement.
void for_each_rule(const std::function<void(Refinement)>& test);

/// A file or mesh from examples/.
std::string example_path(const std::string& name);
CoarseMesh example(const std::string& name);

/// The plate with a hole, or the solid with a bore; both were made by Gmsh.
CoarseMesh unstructured(int dimension);

/// That mesh with a tag of its own, from 1 on, for each boundary facet, and their outward normals.
std::pair<CoarseMesh, std::vector<Position>> with_facets_apart(int dimension);

/// The unit square or cube in n^D boxes of D! cells. The side x = 0 has tag 1, and x = 1 has tag 2;
/// cells with x < 1/2 have tag 1, and the others 2. A non-zero seed shakes the inner vertices.
MeshInput box(int dimension, int n, unsigned seed = 0);

/// That box as curved cells of an order, after x and y have both grown by `bulge` times x y.
MeshInput bulging_box(int dimension, int n, int order);
constexpr double bulge = 0.2;
constexpr double bulging_measure = 1 + bulge;

/// So many triangles around the origin, with the angle between the first ray and the last.
MeshInput fan(int blades, double angle);

/// The input mesh as it is, on all ranks.
template <int D>
LeafMesh<D> leaves_of(const CoarseMesh& coarse) {
  return make_leaf_mesh(Forest<D>(Communicator(), coarse));
}

/// Of any cell on any rank.
template <int D>
int greatest_depth(const LeafMesh<D>& mesh) {
  int deepest = 0;
  for (const auto& origin : to_host(mesh.cells.origins))
    deepest = std::max<int>(deepest, origin.depth);
  return mesh.comm().max(deepest);
}

/// The centroids of the owned cells.
template <int D>
std::vector<Position> centroids(const Forest<D>& forest);

/// A number that depends on the position and the seed alone, and so not on who owns a cell.
std::uint64_t draw(const Position& position, int seed);

/// value(centroid) for each owned cell.
template <class T, int D, class Value>
Array<T> on_cells(const Forest<D>& forest, const Value& value) {
  std::vector<T> values;
  for (const Position& centroid : centroids(forest)) values.push_back(value(centroid));
  return to_device("test", values);
}

/// Marks of 1 to D levels on about one cell in `rarity`.
template <int D>
Marks random_marks(const Forest<D>& forest, int seed, int rarity) {
  return on_cells<std::uint8_t>(forest, [&](const Position& p) {
    return draw(p, seed) % rarity == 0 ? 1 + draw(p, seed + 1) % D : 0;
  });
}

/// The forest with every cell moved to a rank drawn at random.
template <int D>
Forest<D> scattered(const Forest<D>& forest, int seed, Fields& fields);

template <int D>
Forest<D> scattered(const Forest<D>& forest, int seed) {
  Fields nothing;
  return scattered(forest, seed, nothing);
}

/// The forest after rebalancing, and then refining by the marks.
template <int D>
Forest<D> balanced_refine(Forest<D> forest, Marks marks);

/// The measure of each region, then of each class of facets, by plain loops over all ranks.
template <int D>
std::vector<double> tag_measures(const LeafMesh<D>& mesh);

/// The measure of the facets that belong to one cell only, by counting facets by their corners'
/// coordinates. A hanging vertex makes it larger than the boundary's. Gathers the mesh.
template <int D>
double unshared_facet_measure(const LeafMesh<D>& mesh);

/// Expects a conforming mesh, with the boundary and the tags' measures of the original.
template <int D>
void expect_same_domain(const LeafMesh<D>& mesh, const LeafMesh<D>& original);

}  // namespace coppice::test
