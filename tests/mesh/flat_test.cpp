#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/remesh/operations.hpp>
#include <coppice/mesh/remesh/sharing.hpp>
#include <coppice/mesh/remesh/star.hpp>
#include <coppice/mesh/remesh/to_coarse_mesh.hpp>

#include <numeric>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

using detail::FlatMesh;
using detail::FlatValues;
using detail::Standing;

template <class Dimension>
using MeshFlat = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshFlat, Dimensions);

template <int D>
LeafMesh<D> mesh_of(const CoarseMesh& coarse, const Communicator& comm = Communicator()) {
  return make_leaf_mesh(scattered(Forest<D>(comm, coarse), 1));
}

template <int D>
std::vector<detail::Bends> bends_for(const LeafMesh<D>& mesh, double angle = 40) {
  return {mesh.forest.coarse()->facet_classes.size() + 1, detail::Bends::of(angle)};
}

template <int D>
Array<double> one_size(const LeafMesh<D>& mesh, double size) {
  return filled("test", mesh.cells.vertex_count(), size);
}

// The vertices of all ranks, by their names.
template <int D>
std::map<std::uint64_t, std::pair<Standing, Point<D>>> vertices_of(const FlatMesh<D>& flat) {
  struct Entry {
    detail::Site<D> site;
    Point<D> point;
  };
  std::vector<Entry> own;
  const auto spots = to_host(flat.cells().spots);
  const auto sites = to_host(flat.cells().sites);
  for (std::size_t v = 0; v < sites.size(); ++v) {
    if (sites[v].owner == flat.comm().rank()) own.push_back({sites[v], spots[v].point});
  }
  std::map<std::uint64_t, std::pair<Standing, Point<D>>> all;
  for (const Entry& entry : flat.comm().all_gather(own)) {
    EXPECT_TRUE(all.emplace(entry.site.name, std::pair(entry.site.standing, entry.point)).second);
  }
  return all;
}

template <int D>
std::array<int, 4> count_standings(const FlatMesh<D>& flat) {
  std::array<int, 4> counts{};
  for (const auto& entry : vertices_of(flat)) ++counts.at(static_cast<int>(entry.second.first));
  return counts;
}

// In the test box, by the planes x = 0, 1/2, 1 and those of the other sides that it is in.
template <int D>
Standing standing_at(const Point<D>& p) {
  int planes = static_cast<int>(std::abs(p[0] - 0.5) < 1e-14);
  for (int d = 0; d < D; ++d)
    planes += static_cast<int>(std::abs(std::abs(p[d] - 0.5) - 0.5) < 1e-14);
  return planes == 0 ? Standing::region : static_cast<Standing>(planes + 3 - D);
}

template <int D>
double linear_field(const Point<D>& p) {
  return 2 + p[0] - 3 * p[D - 1];
}

// At vertices, `linear`. On cells a rough constant and 7; at corners `linear` and a rough value.
template <int D>
FlatValues values_on(const LeafMesh<D>& mesh) {
  const auto points = to_host(mesh.cells.points);
  const auto cells = to_host(mesh.cells.vertices);
  const auto centres = centroids(mesh.forest);
  std::vector<double> at_vertices(points.size());
  std::transform(points.begin(), points.end(), at_vertices.begin(), linear_field<D>);
  std::vector<double> rows;
  for (std::size_t cell = 0; cell < centres.size(); ++cell) {
    const auto rough = [&](int seed) {
      return static_cast<double>(draw(centres[cell], seed) % 10);
    };
    rows.insert(rows.end(), {rough(9), 7});
    for (int k = 0; k <= D; ++k) rows.insert(rows.end(), {at_vertices[cells[cell][k]], rough(k)});
  }
  return {1, 2, 2, to_device("test", at_vertices), to_device("test", rows)};
}

// Expects what is smooth to be as it was, and what is rough in its range. Returns their integrals.
template <int D>
std::vector<double> check_values(const LeafMesh<D>& mesh, const FlatValues& values) {
  const auto points = to_host(mesh.cells.points);
  const auto cells = to_host(mesh.cells.vertices);
  const auto at_vertices = to_host(values.vertices);
  const auto rows = to_host(values.cells);
  std::vector<double> integrals(2);
  double error = 0;
  for (Index cell = 0; cell < mesh.cells.owned_cells; ++cell) {
    const double* const row = &rows[cell * (2 * D + 4)];
    Corners<D> x;
    for (int k = 0; k <= D; ++k) x[k] = points[cells[cell][k]];
    integrals[0] += Shape<D>(x).measure() * row[0];
    for (int k = 0; k <= D; ++k) {
      integrals[1] += Shape<D>(x).measure() * row[3 + 2 * k] / (D + 1);
      error = std::max({error, std::abs(row[1] - 7), std::abs(row[2 + 2 * k] - linear_field(x[k])),
                        std::abs(at_vertices[cells[cell][k]] - linear_field(x[k])),
                        std::abs(row[3 + 2 * k] - 4.5) - 4.5});
    }
  }
  EXPECT_LT(error, 1e-11);
  mesh.comm().reduce(integrals, MPI_SUM);
  return integrals;
}

template <int D>
void scatter_cells(FlatMesh<D>& flat, int seed, int ranks) {
  std::vector<int> destinations(flat.owned_cells);
  for (Index cell = 0; cell < flat.owned_cells; ++cell) {
    destinations[cell] = static_cast<int>(detail::mix(cell + 1000 * seed) % ranks);
  }
  migrate(flat, to_device("test", destinations));
}

TYPED_TEST(MeshFlat, VerticesAreClassifiedByTagsRegionsAndAngles) {
  constexpr int D = TypeParam::value;
  const auto mesh = mesh_of<D>(CoarseMesh(box(D, 4, 1)));
  const FlatMesh<D> flat(mesh, bends_for(mesh));
  EXPECT_EQ(count_standings(flat), (D == 2 ? std::array{6, 0, 13, 6} : std::array{18, 51, 44, 12}));
}

TEST(MeshFlatInPlane, TheFeatureAngleTellsCornersFromCurves) {
  MeshInput polygon;  // It turns by 30 degrees at each vertex.
  for (int k = 0; k < 12; ++k) {
    polygon.points.push_back({std::cos(k * M_PI / 6), std::sin(k * M_PI / 6), 0});
    polygon.cells.insert(polygon.cells.end(), {12, k, (k + 1) % 12});
  }
  polygon.points.emplace_back();
  const auto mesh = mesh_of<2>(CoarseMesh(polygon));
  EXPECT_EQ(count_standings(FlatMesh<2>(mesh, bends_for(mesh, 31))), (std::array{1, 0, 12, 0}));
  EXPECT_EQ(count_standings(FlatMesh<2>(mesh, bends_for(mesh, 29))), (std::array{1, 0, 0, 12}));
}

TYPED_TEST(MeshFlat, MigrationKeepsTheMeshAndItsValues) {
  constexpr int D = TypeParam::value;
  const auto mesh = mesh_of<D>(unstructured(D));
  FlatMesh<D> flat(mesh, bends_for(mesh), values_on(mesh));
  const auto standings = count_standings(flat);
  const std::vector<double> integrals = check_values(mesh, values_on(mesh));
  for (const int ranks : {mesh.comm().size(), 1, (mesh.comm().size() + 1) / 2}) {
    scatter_cells(flat, ranks, ranks);
    EXPECT_EQ(flat.owned_cells > 0, mesh.comm().rank() < ranks);
    EXPECT_EQ(count_standings(flat), standings);
    const auto planted = to_coarse_mesh(flat, Refinement::newest_vertex);
    EXPECT_EQ(checksum(planted.mesh), checksum(mesh));
    EXPECT_THAT(check_values(planted.mesh, planted.values),
                testing::Pointwise(testing::DoubleNear(1e-12), integrals));
  }
}

// Does each operation on cells that lie scattered over the ranks, and returns the checksums.
template <int D>
std::vector<std::uint64_t> operate_on_box(const Communicator& comm, unsigned seed,
                                          bool has_values) {
  const int n = D == 2 ? 10 : 4;
  const auto mesh = mesh_of<D>(CoarseMesh(box(D, n, seed)), comm);
  const FlatValues values = values_on(mesh);
  const std::vector<double> integrals = check_values(mesh, values);
  FlatMesh<D> flat(mesh, bends_for(mesh), has_values ? values : FlatValues{},
                   one_size(mesh, 1.0 / n));
  const std::function<GlobalIndex()> operations[] = {
      [&] { return split_edges(flat, 1.3, count_children(flat, 1.3)); },
      [&] { return swap_edges(flat, 0.9, 3, 4); }, [&] { return smooth_vertices(flat, 0.7, 1); },
      [&] { return collapse_edges(flat, 1.2, 2.5, 0.1); },
      [&] { return repair_cells(flat, 0.7, 4, 2); }};
  std::vector<std::uint64_t> checksums;
  for (const auto& operation : operations) {
    SCOPED_TRACE(checksums.size());
    const double worst = worst_quality(flat);
    scatter_cells(flat, static_cast<int>(checksums.size()), comm.size());
    EXPECT_GT(operation(), 0);
    pack(flat);
    const bool improves = !checksums.empty() && checksums.size() != 3;
    EXPECT_GE(worst_quality(flat), improves ? worst - 1e-12 : std::min(worst, 0.1) - 1e-12);
    for (const auto& [name, vertex] : vertices_of(flat)) {
      EXPECT_EQ(vertex.first, standing_at(vertex.second));
    }
    const auto planted = to_coarse_mesh(flat, Refinement::newest_vertex);
    expect_same_domain(planted.mesh, mesh);
    checksums.push_back(checksum(planted.mesh));
    if (!has_values) continue;
    EXPECT_THAT(check_values(planted.mesh, planted.values),
                testing::Pointwise(testing::DoubleNear(1e-13), integrals));
    checksums.back() += cell_checksum(planted.mesh, planted.values.cells, 2 * D + 4);
  }
  return checksums;
}

TYPED_TEST(MeshFlat, OperationsKeepTheDomainAndDoNotDependOnTheRanks) {
  for (const unsigned seed : {1, 2}) {
    EXPECT_EQ(operate_on_box<TypeParam::value>(Communicator(), seed, seed == 2),
              operate_on_box<TypeParam::value>(Communicator(MPI_COMM_SELF), seed, seed == 2));
  }
}

TYPED_TEST(MeshFlat, CollapsingMakesOneMeshWithOrWithoutValues) {
  constexpr int D = TypeParam::value;
  const auto mesh = mesh_of<D>(unstructured(D));
  const auto collapsed = [&](const FlatValues& values) {
    FlatMesh<D> flat(mesh, bends_for(mesh), values, one_size(mesh, 0.4));
    EXPECT_GT(collapse_edges(flat, 1, 2, 0.2), 20);
    pack(flat);
    return checksum(to_coarse_mesh(flat, Refinement::newest_vertex).mesh);
  };
  EXPECT_EQ(collapsed({}), collapsed(values_on(mesh)));
}

// Only the hub of this half disc may go, to an end of the diameter. The rest of the rim lies a
// little further out.
TEST(MeshFlatInPlane, ACollapseSeesAllOfAHundredNeighbours) {
  MeshInput input = fan(100, M_PI);
  for (int k = 2; k <= 100; ++k) {
    for (double& x : input.points[k]) x *= 1.05;
  }
  const auto mesh = mesh_of<2>(CoarseMesh(input));
  FlatMesh<2> flat(mesh, bends_for(mesh, 0), {}, one_size(mesh, 1));
  EXPECT_EQ(collapse_edges(flat, 1.1, 2.0495, 0), 0);
  EXPECT_EQ(collapse_edges(flat, 1.1, 2.05, 0), 1);
  pack(flat);
  EXPECT_EQ(flat.global_cells, 99);
}

TYPED_TEST(MeshFlat, SplittingMakesTheCellsThatWerePredicted) {
  constexpr int D = TypeParam::value;
  const auto mesh = mesh_of<D>(unstructured(D));
  FlatMesh<D> flat(mesh, bends_for(mesh), {}, one_size(mesh, 1));
  EXPECT_THAT(to_host(count_children(flat, 0)), testing::Each(1 << D));
  const double longest = D == 2 ? 0.1 : 0.2;
  EXPECT_GT(split_edges(flat, longest, count_children(flat, longest)), 0);
  expect_same_domain(to_coarse_mesh(flat, Refinement::newest_vertex).mesh, mesh);
}

// Only the legs are too long for their sizes, which are large at the two ends of the hypotenuse.
TEST(MeshFlatInPlane, OverRefinementSplitsTheLongerEdgesToo) {
  MeshInput input;
  input.dimension = 2;
  input.points = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
  input.cells = {0, 1, 2};
  const auto mesh = mesh_of<2>(CoarseMesh(input));
  const Array<Point<2>> points = mesh.cells.points;
  std::vector<double> sizes;
  for (const Point<2>& p : to_host(points)) sizes.push_back(p[0] + p[1] > 0 ? 2 : 0.1);
  for (const bool over_refines : {false, true}) {
    FlatMesh<2> flat(mesh, bends_for(mesh), {}, to_device("test", sizes));
    const Array<Index> counts = count_children(flat, 0.8, over_refines);
    EXPECT_EQ(split_edges(flat, 0.8, counts, over_refines), over_refines ? 3 : 2);
  }
}

TYPED_TEST(MeshFlat, OverRefinementConforms) {
  constexpr int D = TypeParam::value;
  const auto mesh = mesh_of<D>(unstructured(D));
  std::vector<double> sizes;
  for (const Point<D>& p : to_host(mesh.cells.points)) sizes.push_back(1.1 + std::sin(40 * p[0]));
  const double longest = D == 2 ? 0.1 : 0.2;
  std::vector<GlobalIndex> added;
  for (const bool over_refines : {false, true}) {
    FlatMesh<D> flat(mesh, bends_for(mesh), {}, to_device("test", sizes));
    const Array<Index> counts = count_children(flat, longest, over_refines);
    added.push_back(split_edges(flat, longest, counts, over_refines));
    expect_same_domain(to_coarse_mesh(flat, Refinement::newest_vertex).mesh, mesh);
  }
  EXPECT_GT(added[1], added[0]);
}

}  // namespace
}  // namespace coppice::test
