#include <coppice/mesh/input/distributed_mesh.hpp>

#include <coppice/mesh/element/lattice.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>

namespace coppice {
namespace detail {
namespace {

MeshShare checked_share(const HostRanks& ranks, MeshSlice slice) {
  ranks.together([&] {
    check_length("point numbers", slice.point_numbers.size(), slice.input.points.size(), "points");
  });
  check_point_numbers(ranks, slice);
  return make_share(ranks, std::move(slice));
}

}  // namespace

CoarseMesh gathered(const HostRanks& ranks, const MeshShare& share) {
  const auto from_owners = [&](const auto& values, std::size_t width) {
    return ranks.all_gather(std::vector(values.begin() + share.first_owned * width,
                                        values.begin() + share.end_owned * width));
  };
  MeshShare blank{MeshMetadata(share)};
  CoarseMesh& whole = blank;
  const std::size_t corners = share.dimension + 1;
  std::vector<Index> cells = share.cells;
  for (Index& vertex : cells) vertex = share.vertex_number(vertex);
  whole.cells = from_owners(cells, corners);
  whole.cell_facet_classes = from_owners(share.cell_facet_classes, corners);
  for (const auto list : {&CoarseMesh::cell_listing, &CoarseMesh::cell_region,
                          &CoarseMesh::cell_piece, &CoarseMesh::cell_block}) {
    whole.*list = from_owners(share.*list, 1);
  }

  std::vector<std::pair<Index, Position>> points;
  for (Index v = 0; v < share.vertex_count(); ++v) {
    if (share.vertex_homes.empty() || share.vertex_homes[v] == ranks.rank())
      points.emplace_back(share.vertex_number(v), share.points[v]);
  }
  whole.points.resize(share.global_vertices);
  for (const auto& [number, point] : ranks.all_gather(points)) whole.points[number] = point;

  if (share.order == 1) return std::move(whole);
  const std::size_t width = node_count(share.dimension, share.order) * share.dimension;
  for (Index cell = share.first_owned; cell < share.end_owned; ++cell) {
    if (share.cell_curves[cell] == none) continue;
    const auto row = share.curves.begin() + share.cell_curves[cell] * width;
    whole.curves.insert(whole.curves.end(), row, row + width);
  }
  whole.curves = ranks.all_gather(whole.curves);
  whole.cell_curves = from_owners(share.cell_curves, 1);
  Index rows = 0;
  for (Index& row : whole.cell_curves) row = row == none ? none : rows++;
  return std::move(whole);
}

}  // namespace detail

DistributedMesh::DistributedMesh(const Communicator& comm, MeshInput slice,
                                 std::vector<std::int64_t> point_numbers)
    : DistributedMesh(comm, detail::checked_share(detail::HostRanks(comm),
                                                  {std::move(slice), std::move(point_numbers)})) {}

DistributedMesh::DistributedMesh(const Communicator& comm, CoarseMesh whole)
    : comm_(comm),
      is_whole_(true),
      share_(std::make_shared<const detail::MeshShare>(std::move(whole))) {}

DistributedMesh::DistributedMesh(const Communicator& comm, detail::MeshShare share)
    : comm_(comm),
      is_whole_(comm.size() == 1),
      share_(std::make_shared<const detail::MeshShare>(std::move(share))) {}

const MeshMetadata& DistributedMesh::metadata() const {
  return *share_;
}

CoarseMesh DistributedMesh::gather() const {
  return detail::gathered(is_whole_ ? detail::HostRanks() : detail::HostRanks(comm_), *share_);
}

}  // namespace coppice
