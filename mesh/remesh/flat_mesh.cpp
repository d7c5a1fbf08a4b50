#include <coppice/mesh/remesh/flat_mesh.hpp>

#include <coppice/mesh/forest/tagged_entities.hpp>
#include <coppice/mesh/remesh/detail/classification.hpp>
#include <coppice/mesh/remesh/sharing.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* flat_mesh_label = "coppice::mesh::flat_mesh";

// Beside it, no edge is long.
constexpr double no_size = 1e100;

template <class T>
void fit(Array<T>& array, Array<T>& storage, std::size_t size) {
  if (size > storage.extent(0)) storage = extended(flat_mesh_label, array, size + size / 4);
  array = slice(storage, 0, size);
}

template <class T>
KOKKOS_INLINE_FUNCTION void trade(T& a, T& b) {
  const T first = a;
  a = b;
  b = first;
}

template <int D>
void take_vertices(const LeafMesh<D>& mesh, const Array<double>& sizes, FlatCells<D>& flat) {
  const Cells<D> cells = mesh.cells;
  const Array<Vertex<D>> named = mesh.forest.trees().vertices;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Array<Address> owners = mesh.ghost_vertex_owners;
  const int rank = flat.rank;
  flat.spots = tabulate<Spot<D>>(
      flat_mesh_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        return Spot<D>{cells.points(v), length(sizes) > 0 ? sizes(v) : no_size};
      });
  const Array<Site<D>> sites = flat.sites = tabulate<Site<D>>(
      flat_mesh_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        const Index ghost = v - cells.owned_vertices;
        return Site<D>::fresh(named(to_forest(v)).name, ghost < 0 ? rank : owners(ghost).rank);
      });
  for_each(
      flat_mesh_label, (cells.cell_count() - cells.owned_cells) * (D + 1), KOKKOS_LAMBDA(Index i) {
        sites(cells.vertices(cells.owned_cells + i / (D + 1))[i % (D + 1)]).is_exposed = true;
      });
}

template <int D>
void take_cells(const Cells<D>& cells, Index interface, FlatCells<D>& into) {
  into.corners = allocate<Simplex<D>>(flat_mesh_label, cells.owned_cells);
  into.tags = allocate<CellTags<D>>(flat_mesh_label, cells.owned_cells);
  const FlatCells<D> flat = into;
  for_each(
      flat_mesh_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        CellTags<D> tags = CellTags<D>::plain(cells.region(cell));
        for (int k = 0; k <= D; ++k) {
          tags.facets[k] = cells.facet_class(cell, k);
          if (tags.facets[k] == none && cells.region(cells.neighbours(cell)[k]) != tags.region) {
            tags.facets[k] = interface;
          }
        }
        // Trading a corner with itself spares a branch that is taken at random.
        const auto other = static_cast<int>(Shape<D>(cells.corners(cell)).determinant < 0);
        flat.corners(cell) = cells.vertices(cell);
        flat.tags(cell) = tags;
        trade(flat.corners(cell)[0], flat.corners(cell)[other]);
        trade(flat.tags(cell).facets[0], flat.tags(cell).facets[other]);
        double* const linear = flat.cell_values(cell) + flat.values.constant_width;
        const int width = flat.values.linear_width;
        for (int c = 0; c < width; ++c) trade(linear[c], linear[other * width + c]);
      });
}

template <int D>
void take_tagged_entities(const LeafMesh<D>& mesh, const FlatCells<D>& flat) {
  const EntityClasses<D> classes(mesh);
  if (classes.empty()) return;
  const MeshMetadata& coarse = *mesh.forest.metadata();
  if (const auto& kinds = coarse.tagged.classes;
      kinds.back().dimension == 1 && kinds.size() > CellTags<D>::most_curve_classes) {
    throw Error(
        fmt::format("{}: remeshing keeps at most {} groups of points and curves; merge some",
                    coarse.source, CellTags<D>::most_curve_classes),
        Error::Kind::limit);
  }
  for_each(
      flat_mesh_label, flat.vertex_count(),
      KOKKOS_LAMBDA(Index v) { flat.sites(v).point_class = classes.between(v, v); });
  for_each(
      flat_mesh_label, D == 3 ? flat.cell_count() : 0, KOKKOS_LAMBDA(Index cell) {
        for (int b = 1; b <= D; ++b) {
          for (int a = 0; a < b; ++a) {
            const Index kind = classes.between(flat.corners(cell)[a], flat.corners(cell)[b]);
            if (kind != none) flat.tags(cell).ridges |= CellTags<D>::ridge_bits(a, b, kind);
          }
        }
      });
}

}  // namespace

Bends Bends::of(double angle, bool is_curved) {
  const auto bend_of = [](double degrees) { return std::pow(std::sin(degrees * M_PI / 180), 2); };
  return {max(flat_bend, bend_of(angle)), max(flat_play, bend_of(angle / 2)), is_curved};
}

Array<double> gather_rows(const Array<double>& values, int width, const Array<Index>& chosen) {
  auto rows = allocate<double>(flat_mesh_label, chosen.extent(0) * width);
  for_each(
      flat_mesh_label, width > 0 ? length(chosen) : 0, KOKKOS_LAMBDA(Index i) {
        for (GlobalIndex c = 0; c < width; ++c) {
          rows(GlobalIndex{i} * width + c) = values(GlobalIndex{chosen(i)} * width + c);
        }
      });
  return rows;
}

template <int D>
FlatMesh<D>::FlatMesh(const LeafMesh<D>& mesh, const std::vector<Bends>& bends,
                      const FlatValues& values, const Array<double>& sizes)
    : coarse(mesh.forest.metadata()),
      has_coarse_mesh(mesh.forest.has_coarse_mesh()),
      vertex_halo(Halo::empty(mesh.comm())),
      cell_halo(Halo::empty(mesh.comm())),
      owned_cells(mesh.cells.owned_cells),
      global_cells(mesh.forest.global_cells()) {
  cells_.rank = mesh.comm().rank();
  cells_.bends = to_device(flat_mesh_label, bends);
  cells_.values = values;
  cells_.values.vertices = extended(flat_mesh_label, values.vertices, values.vertices.extent(0));
  cells_.values.cells = extended(flat_mesh_label, values.cells, values.cells.extent(0));
  take_vertices(mesh, sizes, cells_);
  take_cells(mesh.cells, interface(), cells_);
  take_tagged_entities(mesh, cells_);
  storage_ = cells_;
  link(*this);
  classify_input(*this);
}

template <int D>
void FlatMesh<D>::resize(Index vertex_count, Index cell_count) {
  const auto vertices = static_cast<std::size_t>(vertex_count);
  const auto cells = static_cast<std::size_t>(cell_count);
  fit(cells_.spots, storage_.spots, vertices);
  fit(cells_.sites, storage_.sites, vertices);
  fit(cells_.values.vertices, storage_.values.vertices, vertices * cells_.values.vertex_width);
  fit(cells_.corners, storage_.corners, cells);
  fit(cells_.tags, storage_.tags, cells);
  fit(cells_.values.cells, storage_.values.cells, cells * cells_.cell_width());
}

template class FlatMesh<2>;
template class FlatMesh<3>;

}  // namespace coppice::detail
