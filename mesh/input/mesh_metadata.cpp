#include <coppice/mesh/input/mesh_metadata.hpp>

#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <algorithm>
#include <cmath>

namespace coppice {
namespace detail {
namespace {

// The places of the vertices with these global numbers.
std::vector<Position> places_of(const HostRanks& ranks, const MeshShare& mesh,
                                const std::vector<Index>& vertices) {
  const std::vector<Index>& held = mesh.vertex_numbers;
  std::vector<double> coordinates(3 * vertices.size(), HUGE_VAL);
  for (std::size_t i = 0; i < vertices.size(); ++i) {
    const auto v =
        held.empty() ? vertices[i]
                     : static_cast<Index>(std::lower_bound(held.begin(), held.end(), vertices[i]) -
                                          held.begin());
    if (v >= 0 && v < mesh.vertex_count() && mesh.vertex_number(v) == vertices[i])
      std::copy_n(mesh.points[v].begin(), 3, &coordinates[3 * i]);
  }
  ranks.reduce(coordinates, MPI_MIN);
  std::vector<Position> places(vertices.size());
  for (std::size_t i = 0; i < coordinates.size(); ++i) places[i / 3][i % 3] = coordinates[i];
  return places;
}

// That of the first facet of each class.
std::vector<Position> facet_places(const HostRanks& ranks, const MeshShare& mesh) {
  const int corners = mesh.dimension + 1;
  std::vector<bool> is_found(mesh.facet_classes.size());
  std::vector<std::pair<Index, Position>> found;
  for (Index slot = mesh.first_owned * corners; slot < mesh.end_owned * corners; ++slot) {
    const Index kind = mesh.cell_facet_classes[slot];
    if (kind == none || is_found[kind]) continue;
    is_found[kind] = true;
    VertexSet vertices{};
    for (int k = 1; k < corners; ++k)
      vertices[k - 1] = mesh.cells[slot - slot % corners + (slot + k) % corners];
    found.emplace_back(kind, mean_position(mesh.points, vertices.data(), mesh.dimension));
  }
  found = ranks.all_gather(found);
  std::vector<Position> places(is_found.size());
  for (auto entry = found.rbegin(); entry != found.rend(); ++entry)
    places[entry->first] = entry->second;
  return places;
}

}  // namespace

void take_measures(const HostRanks& ranks, MeshShare& mesh) {
  std::vector<int> counts = {mesh.end_owned - mesh.first_owned, 0};
  for (Index cell = mesh.first_owned; mesh.order > 1 && cell < mesh.end_owned; ++cell)
    counts[1] += mesh.cell_curves[cell] != none ? 1 : 0;
  ranks.reduce(counts, MPI_SUM);
  mesh.global_cells = counts[0];
  mesh.curved_cells = counts[1];
  std::vector<int> last = {mesh.points.empty() ? 0 : mesh.vertex_number(mesh.vertex_count() - 1)};
  ranks.reduce(last, MPI_MAX);
  mesh.global_vertices = last[0] + 1;

  const PointBox box(ranks, mesh.points);
  mesh.lowest = box.low;
  mesh.highest = box.high;
  std::vector<Index> vertices = {0, last[0]};
  for (const TaggedEntities::Entity& entity : mesh.tagged.entities)
    vertices.insert(vertices.end(), entity.ends.begin(), entity.ends.end());
  const std::vector<Position> places = places_of(ranks, mesh, vertices);
  mesh.first_point = places[0];
  mesh.last_point = places[1];
  mesh.tagged.places.clear();
  for (std::size_t i = 2; i < places.size(); i += 2)
    mesh.tagged.places.push_back({places[i], places[i + 1]});
  mesh.facet_places = facet_places(ranks, mesh);
}

}  // namespace detail

double MeshMetadata::span() const {
  const auto side = [&](int d) { return first_point[d] - last_point[d]; };
  return std::hypot(side(0), side(1), side(2));
}

}  // namespace coppice
