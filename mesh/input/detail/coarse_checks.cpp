#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>
#include <coppice/mesh/input/simplex.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

template <int D>
[[noreturn]] void reject(const MeshShare& mesh, const char* thing, const Point<D>& place,
                         std::string_view cause) {
  throw Error(fmt::format("{}: the {} at {} {}", mesh.source, thing,
                          describe_point(place.values, D), cause));
}

constexpr int most_cells_at_vertex = 10'000;  // The work there goes as their square.

void check_stars(const CoarseMesh& mesh) {
  std::vector<int> counts(mesh.points.size());
  for (const Index vertex : mesh.cells) {
    if (++counts[vertex] <= most_cells_at_vertex) continue;
    reject_input(
        mesh.source,
        fmt::format("more than {} cells meet at {}; mesh that part again", most_cells_at_vertex,
                    describe_point(mesh.points[vertex].data(), mesh.dimension)));
  }
}

template <int D>
void check_measures(const MeshShare& mesh) {
  for (Index cell = mesh.first_owned; cell < mesh.end_owned; ++cell) {
    const Corners<D> x = coarse_corners<D>(mesh, cell);
    double square = 0;
    for (int k = 1; k <= D; ++k) square = std::max(square, squared_distance(x[k], x[0]));
    if (std::abs(Shape<D>(x).determinant) > 1e-14 * square * (D == 2 ? 1 : std::sqrt(square))) {
      continue;
    }
    reject(
        mesh, "cell", centroid<D>(x),
        fmt::format("has no {}; remove it, or mesh that part again", D == 2 ? "area" : "volume"));
  }
}

template <int D>
struct Facet {
  Index cell;
  Tuple<Index, D> vertices;
  Point<D> centre{};
  Point<D> inwards;  // Of length 1.

  Facet(const MeshShare& mesh, Index slot) : cell(slot / (D + 1)) {
    const int corner = slot % (D + 1);
    const Corners<D> x = coarse_corners<D>(mesh, cell);
    for (int k = 0; k < D; ++k) {
      vertices[k] = mesh.cells[slot - corner + next_corner<D>(corner, k + 1)];
      centre = centre + (1.0 / D) * x[next_corner<D>(corner, k + 1)];
    }
    const Shape<D> shape(x);
    const Point<D> normal = shape.normals[corner];
    inwards = std::copysign(1 / std::sqrt(dot(normal, normal)), shape.determinant) * normal;
  }

  // Whether the ray from its corner k to a point of its plane starts out in it.
  [[nodiscard]] bool opens_towards(const MeshShare& mesh, int k, const Point<D>& target) const {
    const Point<D> apex = coarse_point<D>(mesh, vertices[k]);
    const Point<D> ray = target - apex;
    const Point<D> a = coarse_point<D>(mesh, vertices[(k + 1) % D]) - apex;
    if (D == 2) return dot(ray, a) > 0;
    const Point<D> b = coarse_point<D>(mesh, vertices[(k + 2) % D]) - apex;
    const double along_a = dot(ray, a) * dot(b, b) - dot(ray, b) * dot(a, b);
    const double along_b = dot(ray, b) * dot(a, a) - dot(ray, a) * dot(a, b);
    return std::min(along_a, along_b) > -1e-3 * std::max(along_a, along_b) && along_a + along_b > 0;
  }
};

// Cells that do not fit together leave facets that seem to be boundary, and lie back to back. So do
// the sides of a slit, but they share their vertices only at its rim, and no facet has all there.
template <int D>
void check_hanging(const MeshShare& mesh, const std::vector<Facet<D>>& boundary) {
  constexpr double back_to_back = -1 + 5e-7;  // To within a milliradian.
  std::vector<std::pair<Index, Index>> corners;
  corners.reserve(boundary.size() * D);
  for (Index i = 0; i < static_cast<Index>(boundary.size()) * D; ++i) {
    corners.emplace_back(boundary[i / D].vertices[i % D], i);
  }
  std::sort(corners.begin(), corners.end());
  for (const Facet<D>& facet : boundary) {
    if (!mesh.owns(facet.cell)) continue;
    const auto is_covered_at = [&](Index vertex) {
      auto at = std::lower_bound(corners.begin(), corners.end(), std::pair{vertex, 0});
      for (; at != corners.end() && at->first == vertex; ++at) {
        const Facet<D>& other = boundary[at->second / D];
        if (other.cell != facet.cell && dot(other.inwards, facet.inwards) < back_to_back &&
            other.opens_towards(mesh, at->second % D, facet.centre)) {
          return true;
        }
      }
      return false;
    };
    if (!std::all_of(facet.vertices.values, facet.vertices.values + D, is_covered_at)) continue;
    reject(mesh, "facet", facet.centre,
           "is split differently on its two sides, as by a hanging node; mesh that part again so "
           "that cells share whole facets, or give the sides of a slit their own nodes");
  }
}

template <int D>
void check_facets(const MeshShare& mesh, const std::vector<Index>& across) {
  std::vector<Facet<D>> boundary;
  for (Index first = 0; first < static_cast<Index>(across.size()); first += D + 1) {
    const Corners<D> x = coarse_corners<D>(mesh, first / (D + 1));
    const Shape<D> shape(x);
    for (Index corner = 0, slot = first; corner <= D; ++corner, ++slot) {
      if (across[slot] == none) {
        boundary.emplace_back(mesh, slot);
        continue;
      }
      if (!mesh.owns(first / (D + 1))) continue;
      const Point<D> apex = coarse_point<D>(mesh, mesh.cells[across[slot]]);
      const double height = dot(apex - x[next_corner<D>(corner, 1)], shape.normals[corner]);
      if (!(std::copysign(1.0, shape.determinant) * height > 0)) continue;
      reject(mesh, "facet", Facet<D>(mesh, slot).centre,
             "has both its cells on one side, so they overlap; mesh that part again");
    }
  }
  check_hanging(mesh, boundary);
}

}  // namespace

void check_shapes(const MeshShare& mesh) {
  check_stars(mesh);
  mesh.dimension == 2 ? check_measures<2>(mesh) : check_measures<3>(mesh);
}

void check_conformity(const MeshShare& mesh, const std::vector<Index>& across) {
  mesh.dimension == 2 ? check_facets<2>(mesh, across) : check_facets<3>(mesh, across);
}

}  // namespace coppice::detail
