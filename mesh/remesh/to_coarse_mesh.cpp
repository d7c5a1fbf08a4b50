#include <coppice/mesh/remesh/to_coarse_mesh.hpp>

#include <coppice/kernels/comm/slices.hpp>
#include <coppice/mesh/input/coarse_like.hpp>

namespace coppice::detail {
namespace {

constexpr const char* coarse_label = "coppice::mesh::to_coarse_mesh";

// Those of the owned cells, with repeats.
template <int D>
std::vector<TaggedEntities::Entity> tagged_entities_of(const FlatMesh<D>& flat) {
  if (flat.coarse->tagged.entities.empty()) return {};
  const FlatCells<D> mesh = flat.cells();
  using Row = Tuple<Index, 3>;
  const auto rows = build_rows<Row>(
      coarse_label, flat.owned_cells, KOKKOS_LAMBDA(Index cell, Emitter<Row> & emit) {
        const Simplex<D> corners = mesh.corners(cell);
        for (int b = 0; b <= D; ++b) {
          for (int a = 0; a <= b; ++a) {
            const Index kind =
                a == b ? mesh.sites(corners[a]).point_class : mesh.tags(cell).curve_class(a, b);
            if (kind != none) emit({{corners[a], corners[b], kind}});
          }
        }
      });
  std::vector<TaggedEntities::Entity> entities;
  for (const Row& row : to_host(rows.entries)) entities.push_back({{row[0], row[1]}, row[2]});
  return entities;
}

// Vertices at one place, as on a slit, are ordered by their names.
template <int D>
TaggedCells owned_cells_of(const FlatMesh<D>& flat) {
  const FlatCells<D> mesh = flat.cells();
  const auto points = tabulate<Point<3>>(
      coarse_label, mesh.vertex_count(),
      KOKKOS_LAMBDA(Index v) { return in_space(mesh.point(v)); });
  TaggedCells cells;
  cells.points.resize(points.extent(0));
  copy_to_host(cells.points.data(), points.data(), cells.points.size() * sizeof(Point<3>));
  cells.point_numbers = to_host(tabulate<GlobalIndex>(
      coarse_label, mesh.vertex_count(), KOKKOS_LAMBDA(Index v) {
        return static_cast<GlobalIndex>(mesh.name(v) ^ std::uint64_t{1} << 63U);
      }));
  const Index slots = flat.owned_cells * (D + 1);
  const Index interface = flat.interface();
  cells.corners = to_host(tabulate<Index>(
      coarse_label, slots,
      KOKKOS_LAMBDA(Index i) { return mesh.corners(i / (D + 1))[i % (D + 1)]; }));
  cells.regions = to_host(tabulate<Index>(
      coarse_label, flat.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return mesh.tags(cell).region; }));
  cells.facet_classes = to_host(tabulate<Index>(
      coarse_label, slots, KOKKOS_LAMBDA(Index i) {
        const Index tag = mesh.tags(i / (D + 1)).facets[i % (D + 1)];
        return tag == interface ? Index{none} : tag;
      }));
  cells.entities = tagged_entities_of(flat);
  return cells;
}

// A cell travels with its values, and then the point and the values of each corner.
template <int D>
FlatValues move_values(const FlatMesh<D>& flat, const LeafMesh<D>& leaf_mesh) {
  const FlatCells<D> mesh = flat.cells();
  FlatValues values = mesh.values;
  const int cell_width = mesh.cell_width();
  if (cell_width + values.vertex_width == 0) return values;
  const Forest<D>& forest = leaf_mesh.forest;
  const Fetch fetch(
      flat.comm(), flat.owned_cells,
      gather(coarse_label, forest.root_data().listings, forest.ownership().owned_leaves()));
  const Array<Index> order = fetch.asked();
  const int corner_width = D + values.vertex_width;
  const int width = cell_width + (D + 1) * corner_width;
  const auto rows = allocate<double>(coarse_label, order.extent(0) * width);
  for_each(
      coarse_label, length(order), KOKKOS_LAMBDA(Index i) {
        double* row = &rows(GlobalIndex{i} * width);
        for (int c = 0; c < cell_width; ++c) *row++ = mesh.cell_values(order(i))[c];
        for (int k = 0; k <= D; ++k) {
          const Index v = mesh.corners(order(i))[k];
          for (int d = 0; d < D; ++d) *row++ = mesh.point(v)[d];
          for (int c = 0; c < corner_width - D; ++c) *row++ = mesh.vertex_values(v)[c];
        }
      });
  const Array<double> arrived = fetch.reply(rows, width);

  const Cells<D> cells = leaf_mesh.cells;
  values.cells =
      allocate<double>(coarse_label, static_cast<std::size_t>(cells.owned_cells) * cell_width);
  values.vertices = allocate<double>(coarse_label, cells.points.extent(0) * values.vertex_width);
  FlatCells<D> laid_out = mesh;
  laid_out.values = values;
  for_each(
      coarse_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const double* const row = &arrived(GlobalIndex{cell} * width);
        double* const to = laid_out.cell_values(cell);
        const int constants = laid_out.values.constant_width;
        const int linear = laid_out.values.linear_width;
        for (int c = 0; c < constants; ++c) to[c] = row[c];
        for (int pair = 0; pair < (D + 1) * (D + 1); ++pair) {
          const int k = pair / (D + 1);
          const int j = pair % (D + 1);
          const Index v = cells.vertices(cell)[k];
          const double* const corner = row + cell_width + j * corner_width;
          bool is_same = true;
          for (int d = 0; d < D; ++d) is_same = is_same && corner[d] == cells.points(v)[d];
          if (!is_same) continue;
          for (int c = 0; c < linear; ++c)
            to[constants + k * linear + c] = row[constants + j * linear + c];
          for (int c = D; c < corner_width; ++c) laid_out.vertex_values(v)[c - D] = corner[c];
        }
      });
  if (values.vertex_width > 0)
    leaf_mesh.vertex_halo.widened(values.vertex_width).update(values.vertices);
  return values;
}

}  // namespace

template <int D>
MeshShare to_mesh_share(const FlatMesh<D>& mesh) {
  return coarse_like(HostRanks(mesh.comm()), *mesh.coarse, owned_cells_of(mesh));
}

template <int D>
Forest<D> to_coarse_forest(const FlatMesh<D>& mesh, Refinement rule) {
  return forest_of<D>({mesh.comm(), to_mesh_share(mesh)}, rule, mesh.has_coarse_mesh);
}

template <int D>
CoarseResult<D> to_coarse_mesh(const FlatMesh<D>& mesh, Refinement rule) {
  const LeafMesh<D> planted = make_leaf_mesh(to_coarse_forest(mesh, rule));
  return {planted, move_values(mesh, planted)};
}

template MeshShare to_mesh_share(const FlatMesh<2>&);
template MeshShare to_mesh_share(const FlatMesh<3>&);
template Forest<2> to_coarse_forest(const FlatMesh<2>&, Refinement);
template Forest<3> to_coarse_forest(const FlatMesh<3>&, Refinement);
template CoarseResult<2> to_coarse_mesh(const FlatMesh<2>&, Refinement);
template CoarseResult<3> to_coarse_mesh(const FlatMesh<3>&, Refinement);

}  // namespace coppice::detail
