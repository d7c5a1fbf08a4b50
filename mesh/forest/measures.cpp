#include <coppice/mesh/forest/measures.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/borders.hpp>
#include <coppice/mesh/forest/curved_measures.hpp>

namespace coppice {
namespace {

using detail::mix;

template <int D>
KOKKOS_INLINE_FUNCTION std::uint64_t hash_point(const Point<D>& point) {
  std::uint64_t hash = 0;
  for (int d = 0; d < D; ++d) hash = mix(hash + detail::bits_of(point[d] + 0.0));
  return hash;
}

std::uint64_t hash_tags(const std::vector<int>& tags) {
  std::uint64_t hash = 0;
  for (const int tag : tags) hash += mix(tag);
  return hash;
}

// Each item's hash starts from that of its place.
template <class Place>
std::uint64_t hash_values(const Communicator& comm, Index count, const Array<double>& values,
                          int components, const Place& place) {
  return comm.sum(detail::integer_sum<std::uint64_t>(
      "coppice::mesh::checksum_values", count, KOKKOS_LAMBDA(Index i) {
        std::uint64_t hash = place(i);
        for (int c = 0; c < components; ++c) {
          hash = mix(hash + detail::bits_of(values(i * components + c) + 0.0));
        }
        return hash;
      }));
}

}  // namespace

template <int D>
double measure(const LeafMesh<D>& mesh) {
  const detail::CurvedMeasures<D> measures(mesh.cells);
  return detail::global_sum(
      mesh.comm(), "coppice::mesh::measure", mesh.cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return measures.of_cell(cell); });
}

template <int D>
double worst_quality(const LeafMesh<D>& mesh) {
  const Cells<D> cells = mesh.cells;
  const double power = mesh.comm().min(detail::minimum<double>(
      "coppice::mesh::worst_quality", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        if (D == 2) return mean_ratio<D>(cells.corners(cell));
        // Its cube spares each cell a root.
        const Corners<D> x = cells.corners(cell);
        const double squares = detail::squared_edges<D>(x);
        const double ratio = Shape<D>(x).measure() / squares;
        return 12 * 12 * 12 * 9 * ratio * ratio / squares;
      }));
  return D == 2 ? power : std::cbrt(power);
}

template <int D>
bool is_conforming(const LeafMesh<D>& mesh) {
  const char* label = "coppice::mesh::is_conforming";
  const Array<std::uint8_t> on_boundary = detail::outer_classes(*mesh.forest.metadata());
  const Cells<D> cells = mesh.cells;
  const Index bad = detail::find_first(
      label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for (int facet = 0; facet <= D; ++facet) {
          const Index kind = cells.facet_class(cell, facet);
          const bool outer = kind != none && on_boundary(kind) != 0;
          if (outer != (cells.neighbours(cell)[facet] == none)) return true;
        }
        return false;
      });
  return !mesh.comm().any(bad != none);
}

template <int D>
std::uint64_t checksum(const LeafMesh<D>& mesh) {
  const char* label = "coppice::mesh::checksum";
  const MeshMetadata& coarse = *mesh.forest.metadata();
  std::vector<std::uint64_t> hashes;
  for (const FacetClass& facets : coarse.facet_classes) hashes.push_back(hash_tags(facets.tags));
  for (const std::vector<int>& tags : coarse.regions) hashes.push_back(hash_tags(tags));
  const Array<std::uint64_t> tag_hashes = to_device(label, hashes);
  const auto first_region = static_cast<Index>(coarse.facet_classes.size());
  const Cells<D> cells = mesh.cells;
  const auto point_hashes = tabulate<std::uint64_t>(
      label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) { return hash_point(cells.points(v)); });
  return mesh.comm().sum(detail::integer_sum<std::uint64_t>(
      label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        std::uint64_t hash = tag_hashes(first_region + cells.region(cell));
        for (int k = 0; k <= D; ++k) {
          const Index kind = cells.facet_class(cell, k);
          hash += point_hashes(cells.vertices(cell)[k]) ^ (kind == none ? 0 : tag_hashes(kind));
        }
        return mix(hash);
      }));
}

template <int D>
std::uint64_t checksum(const LeafMesh<D>& mesh, const Array<double>& values, int components) {
  const Array<Point<D>> points = mesh.cells.points;
  return hash_values(
      mesh.comm(), mesh.cells.owned_vertices, values, components,
      KOKKOS_LAMBDA(Index v) { return hash_point(points(v)); });
}

template <int D>
std::uint64_t cell_checksum(const LeafMesh<D>& mesh, const Array<double>& values, int components) {
  const Cells<D> cells = mesh.cells;
  return hash_values(
      mesh.comm(), cells.owned_cells, values, components,
      KOKKOS_LAMBDA(Index cell) { return hash_point(centroid<D>(cells.corners(cell))); });
}

template <int D>
Array<double> vertex_means(const LeafMesh<D>& mesh, const Array<double>& values) {
  const char* label = "coppice::mesh::vertex_means";
  const Cells<D> cells = mesh.cells;
  mesh.comm().together(
      [&] { detail::check_length("values", length(values), cells.owned_cells, "owned cells"); });
  const Array<double> all = extended(label, values, cells.cell_count());
  mesh.cell_halo().update(all);
  auto means = tabulate<double>(
      label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        double sum = 0;
        double total = 0;
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          const Index cell = cells.stars.entries(i).cell();
          const double weight = Shape<D>(cells.corners(cell)).measure();
          sum += weight * all(cell);
          total += weight;
        }
        return sum / total;
      });
  mesh.vertex_halo.update(means);
  return means;
}

template std::uint64_t cell_checksum(const LeafMesh<2>&, const Array<double>&, int);
template std::uint64_t cell_checksum(const LeafMesh<3>&, const Array<double>&, int);
template Array<double> vertex_means(const LeafMesh<2>&, const Array<double>&);
template Array<double> vertex_means(const LeafMesh<3>&, const Array<double>&);
template double measure(const LeafMesh<2>&);
template double measure(const LeafMesh<3>&);
template double worst_quality(const LeafMesh<2>&);
template double worst_quality(const LeafMesh<3>&);
template bool is_conforming(const LeafMesh<2>&);
template bool is_conforming(const LeafMesh<3>&);
template std::uint64_t checksum(const LeafMesh<2>&);
template std::uint64_t checksum(const LeafMesh<3>&);
template std::uint64_t checksum(const LeafMesh<2>&, const Array<double>&, int);
template std::uint64_t checksum(const LeafMesh<3>&, const Array<double>&, int);

}  // namespace coppice
