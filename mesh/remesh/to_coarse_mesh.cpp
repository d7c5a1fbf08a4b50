#include <coppice/mesh/remesh/to_coarse_mesh.hpp>

#include <coppice/kernels/core/sort.hpp>
#include <coppice/mesh/input/coarse_like.hpp>

namespace coppice::detail {
namespace {

constexpr const char* coarse_label = "coppice::mesh::to_coarse_mesh";

template <class T>
std::vector<T> from_all(const Communicator& comm, const Array<T>& values) {
  return comm.all_gather(to_host(values));
}

// Those of the owned cells, with repeats.
template <int D>
std::vector<TaggedEntities::Entity> tagged_entities_of(const FlatMesh<D>& flat,
                                                       const Array<Index>& numbers) {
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
            if (kind != none) emit({{numbers(corners[a]), numbers(corners[b]), kind}});
          }
        }
      });
  std::vector<TaggedEntities::Entity> entities;
  for (const Row& row : from_all(flat.comm(), rows.entries))
    entities.push_back({{row[0], row[1]}, row[2]});
  return entities;
}

// Vertices at one place, as on a slit, keep the order that they come in, so that is by their names.
template <int D>
CoarseMesh coarse_mesh_of(const FlatMesh<D>& flat) {
  const Communicator& comm = flat.comm();
  const FlatCells<D> mesh = flat.cells();
  const Array<Index> owned = select(
      coarse_label, mesh.vertex_count(),
      KOKKOS_LAMBDA(Index v) { return mesh.sites(v).owner == mesh.rank; });
  const auto names = to_device(
      coarse_label, from_all(comm, tabulate<std::uint64_t>(
                                       coarse_label, length(owned),
                                       KOKKOS_LAMBDA(Index i) { return mesh.name(owned(i)); })));
  const Array<Index> order = sorted_order(coarse_label, names);
  const Array<Index> places = invert(coarse_label, order, length(order));
  const auto first = static_cast<Index>(comm.sum_before(length(owned)));
  const auto numbers = allocate<Index>(coarse_label, mesh.vertex_count());
  scatter(coarse_label, slice(places, first, first + length(owned)), owned, numbers);
  flat.vertex_halo.update(numbers);

  using Position = std::array<double, 3>;
  const auto points =
      gather(coarse_label,
             to_device(coarse_label, from_all(comm, tabulate<Point<3>>(
                                                        coarse_label, length(owned),
                                                        KOKKOS_LAMBDA(Index i) {
                                                          return in_space(mesh.point(owned(i)));
                                                        }))),
             order);
  TaggedCells cells;
  cells.points.resize(points.extent(0));
  copy_to_host(cells.points.data(), points.data(), cells.points.size() * sizeof(Position));
  const Index slots = flat.owned_cells * (D + 1);
  const Index interface = flat.interface();
  cells.corners = from_all(comm, tabulate<Index>(
                                     coarse_label, slots, KOKKOS_LAMBDA(Index i) {
                                       return numbers(mesh.corners(i / (D + 1))[i % (D + 1)]);
                                     }));
  cells.regions = from_all(comm, tabulate<Index>(
                                     coarse_label, flat.owned_cells,
                                     KOKKOS_LAMBDA(Index cell) { return mesh.tags(cell).region; }));
  cells.facet_classes = from_all(comm, tabulate<Index>(
                                           coarse_label, slots, KOKKOS_LAMBDA(Index i) {
                                             const Index tag =
                                                 mesh.tags(i / (D + 1)).facets[i % (D + 1)];
                                             return tag == interface ? Index{none} : tag;
                                           }));
  cells.entities = tagged_entities_of(flat, numbers);
  return coarse_like(*flat.coarse, cells);
}

// A cell travels with its values, and then the point and the values of each corner.
template <int D>
FlatValues move_values(const FlatMesh<D>& flat, const LeafMesh<D>& leaf_mesh) {
  const FlatCells<D> mesh = flat.cells();
  FlatValues values = mesh.values;
  const int cell_width = mesh.cell_width();
  if (cell_width + values.vertex_width == 0) return values;
  const Communicator& comm = flat.comm();
  const std::vector<Index>& listing = leaf_mesh.forest.coarse()->cell_listing;
  const auto first = static_cast<std::size_t>(comm.sum_before(flat.owned_cells));
  const Array<Index> roots = slice(
      invert(coarse_label, to_device(coarse_label, listing), static_cast<Index>(listing.size())),
      first, first + flat.owned_cells);
  // The ranks of a new forest own stretches of its roots.
  const Array<Index> ends =
      to_device(coarse_label,
                comm.all_gather(std::vector{static_cast<Index>(
                    comm.sum_before(leaf_mesh.cells.owned_cells) + leaf_mesh.cells.owned_cells)}));
  const Post post = Post::to(comm, tabulate<int>(
                                       coarse_label, length(roots), KOKKOS_LAMBDA(Index i) {
                                         return partition_point(0, length(ends), [&](Index rank) {
                                           return ends(rank) <= roots(i);
                                         });
                                       }));
  const Array<Index> order = post.order;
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
  const Array<double> arrived = post.routes.send(rows, width);
  const Array<Index> their_roots = post.send(roots);

  const Cells<D> cells = leaf_mesh.cells;
  values.cells =
      allocate<double>(coarse_label, static_cast<std::size_t>(cells.owned_cells) * cell_width);
  values.vertices = allocate<double>(coarse_label, cells.points.extent(0) * values.vertex_width);
  FlatCells<D> laid_out = mesh;
  laid_out.values = values;
  for_each(
      coarse_label, length(their_roots), KOKKOS_LAMBDA(Index i) {
        const Index cell = their_roots(i) - cells.origins(0).root;
        const double* const row = &arrived(GlobalIndex{i} * width);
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
Forest<D> to_coarse_forest(const FlatMesh<D>& mesh, Refinement rule) {
  return {mesh.comm(), coarse_mesh_of(mesh), rule};
}

template <int D>
CoarseResult<D> to_coarse_mesh(const FlatMesh<D>& mesh, Refinement rule) {
  const LeafMesh<D> planted = make_leaf_mesh(to_coarse_forest(mesh, rule));
  return {planted, move_values(mesh, planted)};
}

template Forest<2> to_coarse_forest(const FlatMesh<2>&, Refinement);
template Forest<3> to_coarse_forest(const FlatMesh<3>&, Refinement);
template CoarseResult<2> to_coarse_mesh(const FlatMesh<2>&, Refinement);
template CoarseResult<3> to_coarse_mesh(const FlatMesh<3>&, Refinement);

}  // namespace coppice::detail
