#include <coppice/mesh/forest/leaf_mesh.hpp>

#include <coppice/mesh/forest/detail/adjacency.hpp>
#include <coppice/mesh/forest/root_maps.hpp>

namespace coppice {
namespace detail {
namespace {

// Copies the cells, and numbers each vertex when its depth-first first cell comes up. Owned cells
// come first, and so owned vertices do. Returns the forest's vertex for each, and the first vertex
// that each cell leads.
template <int D>
std::pair<Array<Index>, Array<Index>> copy_cells(const Trees<D>& trees,
                                                 const Array<Index>& cell_to_leaf,
                                                 Cells<D>& cells) {
  const Index count = length(cell_to_leaf);
  const auto first_leaf =
      filled<Index>("coppice::mesh::first_leaf", length(trees.vertices), INT32_MAX);
  const auto vertices = tabulate<Simplex<D>>(
      "coppice::mesh::cells", count, KOKKOS_LAMBDA(Index cell) {
        const Index leaf = cell_to_leaf(cell);
        const Simplex<D> corners = trees.corners(leaf);
        for (int k = 0; k <= D; ++k) lower_to(first_leaf(corners[k]), leaf);
        return corners;
      });

  const char* label = "coppice::mesh::number_vertices";
  const auto scanned = offsets_of(
      label, count, KOKKOS_LAMBDA(Index cell) {
        Index led = 0;
        for (int k = 0; k <= D; ++k) {
          led += static_cast<Index>(first_leaf(vertices(cell)[k]) == cell_to_leaf(cell));
        }
        return led;
      });
  const Array<Index> offsets = scanned.first;
  auto vertex_to_forest = allocate<Index>("coppice::mesh::vertex_to_forest", scanned.second);
  for_each(
      label, count, KOKKOS_LAMBDA(Index cell) {
        for (Index k = 0, next = offsets(cell); next < offsets(cell + 1); ++k) {
          vertex_to_forest(next) = vertices(cell)[k];
          next += static_cast<Index>(first_leaf(vertices(cell)[k]) == cell_to_leaf(cell));
        }
      });

  const Array<Index> number = first_leaf;  // Its storage serves again.
  cells.points = tabulate<Point<D>>(
      "coppice::mesh::points", scanned.second, KOKKOS_LAMBDA(Index v) {
        number(vertex_to_forest(v)) = v;
        return trees.vertices(vertex_to_forest(v)).point;
      });
  for_each(
      label, count, KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) vertices(cell)[k] = number(vertices(cell)[k]);
      });
  cells.vertices = vertices;
  cells.origins = cells.owned_cells == trees.leaf_count()
                      ? trees.origins
                      : gather("coppice::mesh::origins", trees.origins, cell_to_leaf);
  cells.owned_vertices = read(offsets, cells.owned_cells);
  return {vertex_to_forest, offsets};
}

}  // namespace
}  // namespace detail

template <int D>
LeafMesh<D> make_leaf_mesh(const Forest<D>& forest) {
  const detail::Ownership& ownership = forest.ownership();
  Cells<D> cells;
  cells.owned_cells = forest.owned_cells();
  cells.tags = forest.root_data().tags;
  auto [vertex_to_forest, first_led] =
      detail::copy_cells(forest.trees(), ownership.cell_to_leaf, cells);
  cells.stars = detail::find_stars(cells, std::exchange(first_led, {}), ownership.cell_to_leaf);
  cells.neighbours = detail::find_neighbours(cells);
  const auto owners =
      detail::find_owners(reinterpret_cast<const Index*>(cells.vertices.data()), D + 1,
                          cells.owned_vertices, cells.vertex_count(), ownership.cell_halo);
  LeafMesh<D> mesh{forest,
                   cells,
                   forest.comm().sum(GlobalIndex{cells.owned_vertices}),
                   Halo::from_owners(forest.comm(), owners, cells.owned_vertices),
                   owners,
                   vertex_to_forest};
  if (forest.metadata()->order > 1) mesh.cells.points = detail::mapped_points(mesh);
  return mesh;
}

template <int D>
Array<double> LeafMesh<D>::to_forest(const Array<double>& values) const {
  const char* label = "coppice::mesh::to_forest";
  detail::check_length("values", length(values), cells.vertex_count(), "vertices of the mesh");
  auto field = filled(label, forest.vertex_count(), 0.0);
  scatter(label, values, vertex_to_forest, field);
  return field;
}

template <int D>
Array<double> LeafMesh<D>::from_forest(const Array<double>& field) const {
  comm().together([&] { detail::check_lengths({{}, {field}}, 0, forest.vertex_count()); });
  Array<double> values = gather("coppice::mesh::from_forest", field, vertex_to_forest);
  vertex_halo.update(values);
  return values;
}

template <int D>
Array<GlobalIndex> LeafMesh<D>::global_vertex_numbers() const {
  return detail::global_numbers(vertex_halo, cells.owned_vertices, cells.vertex_count());
}

template <int D>
Array<int> LeafMesh<D>::cell_owners() const {
  return gather("coppice::mesh::cell_owners", forest.ownership().leaf_owner,
                forest.ownership().cell_to_leaf);
}

template struct LeafMesh<2>;
template struct LeafMesh<3>;
template LeafMesh<2> make_leaf_mesh(const Forest<2>&);
template LeafMesh<3> make_leaf_mesh(const Forest<3>&);

}  // namespace coppice
