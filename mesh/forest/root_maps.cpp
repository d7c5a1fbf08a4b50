#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/root_maps.hpp>

namespace coppice::detail {
namespace {

constexpr const char* root_maps_label = "coppice::mesh::map_points";

// The share of its quality that a cell must keep.
constexpr double least_mapped_quality = 0.02;

}  // namespace

template <int D>
bool halve_shares(const LeafMesh<D>& mesh, const Array<std::uint8_t>& is_flagged,
                  const Array<double>& shares) {
  const Cells<D> cells = mesh.cells;
  const Index first = find_first(
      root_maps_label, cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return is_flagged(cell) != 0; });
  if (!mesh.comm().any(first != none)) return false;
  mesh.cell_halo().update(is_flagged);
  for_each(
      root_maps_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          if (is_flagged(cells.stars.entries(i).cell()) == 0) continue;
          shares(v) = shares(v) > 0.1 ? shares(v) / 2 : 0;
          return;
        }
      });
  mesh.vertex_halo.update(shares);
  return true;
}

template <int D>
Array<Point<D>> forest_points(const LeafMesh<D>& mesh) {
  const Array<Vertex<D>> vertices = mesh.forest.trees().vertices;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  return tabulate<Point<D>>(
      root_maps_label, length(to_forest),
      KOKKOS_LAMBDA(Index v) { return vertices(to_forest(v)).point; });
}

template <int D>
Array<Point<D>> mapped_points(const LeafMesh<D>& mesh) {
  const Cells<D> cells = mesh.cells;
  const RootMaps<D> maps(mesh.forest);
  const Array<Point<D>> straight = forest_points(mesh);
  const auto offsets = allocate<Point<D>>(root_maps_label, cells.vertex_count());
  for_each(
      root_maps_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        const Index root = cells.origins(cells.stars.entries(cells.stars.begin(v)).cell()).root;
        offsets(v) = {};
        if (maps.curves.of(root) == nullptr) return;
        const CellMap<D> map = maps.of(root);
        offsets(v) = map.offset(coordinates_in<D>(map.corners, straight(v)));
      });
  mesh.vertex_halo.update(offsets);

  const auto shares = filled(root_maps_label, cells.vertex_count(), 1.0);
  const auto is_folded = allocate<std::uint8_t>(root_maps_label, cells.cell_count());
  for (;;) {
    auto points = tabulate<Point<D>>(
        root_maps_label, cells.vertex_count(),
        KOKKOS_LAMBDA(Index v) { return straight(v) + shares(v) * offsets(v); });
    for_each(
        root_maps_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
          is_folded(cell) = 0;
          if (maps.curves.of(cells.origins(cell).root) == nullptr) return;
          const Corners<D> before = cells.at_corners(straight, cell);
          const Corners<D> after = cells.at_corners(points, cell);
          is_folded(cell) =
              (Shape<D>(after).determinant > 0) != (Shape<D>(before).determinant > 0) ||
              mean_ratio<D>(after) < least_mapped_quality * mean_ratio<D>(before);
        });
    if (!halve_shares(mesh, is_folded, shares)) return points;
  }
}

#define INSTANTIATE(D)                                                       \
  template bool halve_shares(const LeafMesh<D>&, const Array<std::uint8_t>&, \
                             const Array<double>&);                          \
  template Array<Point<(D)>> forest_points(const LeafMesh<D>&);              \
  template Array<Point<(D)>> mapped_points(const LeafMesh<D>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
