#include "support/meshes.hpp"

#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/element/polynomials.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/partition/balance/rebalance.hpp>

#include <gmock/gmock.h>

#include <algorithm>
#include <random>

namespace coppice::test {
namespace {

template <int D>
std::vector<Corners<D>> owned_corners(const LeafMesh<D>& mesh) {
  const auto points = to_host(mesh.cells.points);
  std::vector<Corners<D>> result;
  for (const Simplex<D>& cell : to_host(slice(mesh.cells.vertices, 0, mesh.cells.owned_cells))) {
    Corners<D>& x = result.emplace_back();
    for (int k = 0; k <= D; ++k) x[k] = points[cell[k]];
  }
  return result;
}

}  // namespace

void for_each_rule(const std::function<void(Refinement)>& test) {
  for (std::size_t rule = 0; rule < refinement_names.size(); ++rule) {
    SCOPED_TRACE(refinement_names[rule]);
    test(static_cast<Refinement>(rule));
  }
}

std::string example_path(const std::string& name) {
  const char* folder = std::getenv("COPPICE_EXAMPLES");
  return std::filesystem::path(folder ? folder : "examples") / name;
}

CoarseMesh example(const std::string& name) {
  return read_mesh(Communicator(MPI_COMM_SELF), example_path(name));
}

CoarseMesh unstructured(int dimension) {
  return example(dimension == 2 ? "plate.msh" : "bore.msh");
}

std::pair<CoarseMesh, std::vector<Position>> with_facets_apart(int dimension) {
  const CoarseMesh mesh = unstructured(dimension);
  MeshInput input;
  input.dimension = dimension;
  input.points = mesh.points;
  input.cells = mesh.cells;
  std::vector<Position> normals;
  for (std::size_t slot = 0; slot < mesh.cells.size(); ++slot) {
    const Index kind = mesh.cell_facet_classes[slot];
    if (kind == none || !mesh.facet_classes[kind].on_boundary) continue;
    const std::size_t corner = slot % (dimension + 1);
    std::vector<Point<3>> x;
    for (int k = 0; k <= dimension; ++k) {
      const Index v = mesh.cells[slot - corner + (corner + k) % (dimension + 1)];
      x.push_back({{mesh.points[v][0], mesh.points[v][1], mesh.points[v][2]}});
      if (k > 0) input.facets.push_back(v);
    }
    Point<3> n = cross(x[2] - x[1], dimension == 2 ? Point<3>{{0, 0, 1}} : x[3] - x[1]);
    n = std::copysign(1 / std::sqrt(dot(n, n)), dot(n, x[1] - x[0])) * n;
    normals.push_back({n[0], n[1], n[2]});
    input.facet_tags.push_back(static_cast<int>(normals.size()));
  }
  return {CoarseMesh(input), normals};
}

MeshInput box(int dimension, int n, unsigned seed) {
  MeshInput input;
  input.dimension = dimension;
  const std::array<int, 3> stride = {1, n + 1, (n + 1) * (n + 1)};
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> shake(-0.2, 0.2);
  for (int point = 0; point < stride[dimension - 1] * (n + 1); ++point) {
    bool starts_box = true;
    Position& p = input.points.emplace_back();
    for (int d = 0; d < dimension; ++d) {
      const int i = point / stride[d] % (n + 1);
      const bool is_free = seed != 0 && i > 0 && i < n && (d > 0 || 2 * i != n);
      p[d] = (i + (is_free ? shake(random) : 0)) / n;
      starts_box = starts_box && i < n;
    }
    if (!starts_box) continue;
    std::array<int, 3> axes = {0, 1, 2};
    do {
      std::vector<int> cell = {point};
      for (int d = 0; d < dimension; ++d) cell.push_back(cell.back() + stride[axes[d]]);
      input.cells.insert(input.cells.end(), cell.begin(), cell.end());
      const int i = point % (n + 1);
      input.cell_tags.push_back(2 * i < n ? 1 : 2);
      if (i == 0 && axes[dimension - 1] == 0) {
        input.facets.insert(input.facets.end(), cell.begin(), cell.end() - 1);
        input.facet_tags.push_back(1);
      }
      if (i == n - 1 && axes[0] == 0) {
        input.facets.insert(input.facets.end(), cell.begin() + 1, cell.end());
        input.facet_tags.push_back(2);
      }
    } while (std::next_permutation(axes.begin(), axes.begin() + dimension));
  }
  return input;
}

// The hub is the lowest vertex, so it leads every facet at it.
MeshInput bulging_box(int dimension, int n, int order) {
  MeshInput input = box(dimension, n, 1);
  input.order = order;
  for (std::size_t first = 0; first < input.cells.size(); first += dimension + 1) {
    for (const auto& index : detail::node_indices(dimension, order)) {
      Position node{};
      for (int k = 0; k <= dimension; ++k) {
        for (int d = 0; d < 3; ++d)
          node[d] += input.points[input.cells[first + k]][d] * index[k] / order;
      }
      input.nodes.push_back(static_cast<Index>(input.points.size()));
      input.points.push_back(node);
    }
  }
  for (Position& p : input.points)
    p = {p[0] + bulge * p[0] * p[1], p[1] + bulge * p[0] * p[1], p[2]};
  return input;
}

MeshInput fan(int blades, double angle) {
  MeshInput input;
  input.points.push_back({0, 0, 0});
  for (int k = 0; k <= blades; ++k) {
    const double turn = angle * k / blades + 0.05;
    input.points.push_back({std::sin(turn), std::cos(turn), 0});
    if (k > 0) input.cells.insert(input.cells.end(), {0, k, k + 1});
  }
  return input;
}

template <int D>
std::vector<Position> centroids(const Forest<D>& forest) {
  std::vector<Position> result;
  for (const Corners<D>& x : owned_corners(make_leaf_mesh(forest))) {
    const Point<3> p = in_space(centroid<D>(x));
    result.push_back({p[0], p[1], p[2]});
  }
  return result;
}

std::uint64_t draw(const Position& position, int seed) {
  std::uint64_t hash = seed;
  for (const double x : position) hash = detail::mix(hash + detail::bits_of(x));
  return hash;
}

template <int D>
Forest<D> scattered(const Forest<D>& forest, int seed, Fields& fields) {
  const auto rank = [&](const Position& p) { return draw(p, seed) % forest.comm().size(); };
  return migrate(forest, on_cells<int>(forest, rank), fields);
}

template <int D>
Forest<D> balanced_refine(Forest<D> forest, Marks marks) {
  Fields nothing;
  Timers timers;
  rebalance(forest, marks, nothing, default_imbalance_limit, timers);
  return refine(forest, marks);
}

template <int D>
std::vector<double> tag_measures(const LeafMesh<D>& mesh) {
  const CoarseMesh& coarse = *mesh.forest.coarse();
  std::vector<double> measures(coarse.regions.size() + coarse.facet_classes.size());
  const auto origins = to_host(mesh.cells.origins);
  const auto corners = owned_corners(mesh);
  for (std::size_t cell = 0; cell < corners.size(); ++cell) {
    const Shape<D> shape(corners[cell]);
    measures[coarse.cell_region[origins[cell].root]] += shape.measure();
    for (int facet = 0; facet <= D; ++facet) {
      const unsigned outer = origins[cell].root_facet(facet);
      if (outer == detail::Origin::inner) continue;
      const Index kind = coarse.cell_facet_classes[origins[cell].root * (D + 1) + outer];
      if (kind == none) continue;
      measures[coarse.regions.size() + kind] +=
          shape.facet_measure(facet) / (coarse.facet_classes[kind].on_boundary ? 1 : 2);
    }
  }
  mesh.comm().reduce(measures, MPI_SUM);
  return measures;
}

template <int D>
double unshared_facet_measure(const LeafMesh<D>& mesh) {
  const auto cells = mesh.comm().all_gather(owned_corners(mesh));
  double total = 0;
  if (mesh.comm().rank() == 0) {
    std::map<std::array<Position, D>, double> unshared;
    for (const Corners<D>& x : cells) {
      for (int facet = 0; facet <= D; ++facet) {
        std::array<Position, D> name{};
        for (int k = 0; k < D; ++k)
          std::copy_n(x[(facet + 1 + k) % (D + 1)].values, D, name[k].begin());
        std::sort(name.begin(), name.end());
        if (unshared.erase(name) == 0) unshared[name] = Shape<D>(x).facet_measure(facet);
      }
    }
    for (const auto& entry : unshared) total += entry.second;
  }
  return mesh.comm().sum(total);
}

template <int D>
void expect_same_domain(const LeafMesh<D>& mesh, const LeafMesh<D>& original) {
  EXPECT_TRUE(is_conforming(mesh));
  EXPECT_NEAR(unshared_facet_measure(mesh), unshared_facet_measure(original), 1e-10);
  EXPECT_THAT(tag_measures(mesh),
              testing::Pointwise(testing::DoubleNear(1e-10), tag_measures(original)));
}

template void expect_same_domain(const LeafMesh<2>&, const LeafMesh<2>&);
template void expect_same_domain(const LeafMesh<3>&, const LeafMesh<3>&);
template std::vector<Position> centroids(const Forest<2>&);
template std::vector<Position> centroids(const Forest<3>&);
template Forest<2> scattered(const Forest<2>&, int, Fields&);
template Forest<3> scattered(const Forest<3>&, int, Fields&);
template Forest<2> balanced_refine(Forest<2>, Marks);
template Forest<3> balanced_refine(Forest<3>, Marks);
template std::vector<double> tag_measures(const LeafMesh<2>&);
template std::vector<double> tag_measures(const LeafMesh<3>&);
template double unshared_facet_measure(const LeafMesh<2>&);
template double unshared_facet_measure(const LeafMesh<3>&);

}  // namespace coppice::test
