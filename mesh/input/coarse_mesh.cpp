// One process takes the same steps as many ranks, and has no ghosts.
#include <coppice/mesh/input/coarse_mesh.hpp>

#include <coppice/mesh/input/detail/coarse_topology.hpp>
#include <coppice/mesh/input/detail/distribution.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace coppice {
namespace detail {
namespace {

void flatten(const HostRanks& ranks, MeshShare& mesh) {
  const PointBox box(ranks, mesh.points);
  if (box.high[2] - box.low[2] > 1e-10 * box.width(3) + 1e-14 * std::abs(box.high[2])) {
    reject_input(
        mesh.source,
        fmt::format("the triangles form a surface in 3-D (z runs from {:g} to {:g}); put them "
                    "in a plane z = constant, or mesh the volume with tetrahedra and give it a "
                    "physical group",
                    box.low[2], box.high[2]));
  }
  for (Position& p : mesh.points) p[2] = 0;
}

// `vertex_of` has the vertex of each of the input's points.
void take_ordered_cells(const HostRanks& ranks, const MeshInput& input,
                        const std::vector<Index>& vertex_of, MeshShare& mesh) {
  mesh.source = input.source;
  mesh.dimension = input.dimension;
  mesh.region_names = input.region_names;
  mesh.boundary_names = input.boundary_names;
  if (input.dimension == 2) flatten(ranks, mesh);
  take_cells(ranks, input, vertex_of, mesh);
  mesh.end_owned = mesh.cell_count();
}

struct Tags {
  std::vector<Listing> facets;
  GlobalIndex all_facets;
  std::array<GroupInput, 2> groups;  // With global vertex numbers.
};

void take_topology(const ShareLinks& links, const MeshInput& input,
                   const std::vector<Index>& vertex_of, const Tags& tags, bool looks_for_contacts,
                   MeshShare& mesh) {
  links.ranks.together([&] { check_shapes(mesh); });
  const std::vector<Index> across = classify_facets(links, tags.facets, tags.all_facets, mesh);
  links.ranks.together([&] { check_conformity(mesh, across); });
  take_curves(links, input, vertex_of, mesh);
  take_groups(links.ranks, tags.groups, mesh);
  find_pieces(links, across, mesh);
  if (looks_for_contacts) check_contacts(links.ranks, across, mesh);
  take_measures(links.ranks, mesh);
}

MeshShare whole_share(const MeshInput& input, const std::vector<GlobalIndex>& point_numbers,
                      bool looks_for_contacts) {
  const ShareLinks alone;
  check_input(alone.ranks, input);
  auto [points, vertex_of] =
      order_points(input.points, input.dimension, point_numbers, flag_corners_of(input));
  MeshShare mesh;
  mesh.points = std::move(points);
  take_ordered_cells(alone.ranks, input, vertex_of, mesh);
  Tags tags{sorted_listings(input.facets, input.dimension, input.facet_tags, vertex_of),
            0,
            {input.point_groups, input.curve_groups}};
  tags.all_facets = static_cast<GlobalIndex>(tags.facets.size());
  for (GroupInput& groups : tags.groups) {
    for (Index& vertex : groups.vertices) vertex = vertex_of[vertex];
  }
  take_topology(alone, input, vertex_of, tags, looks_for_contacts, mesh);
  return mesh;
}

// Finds the owned cells, and numbers all.
ShareLinks link_ghosts(const HostRanks& ranks, const DistributedInput& own, MeshShare& mesh) {
  const auto is_owned = [&](Index listing) { return own.is_owned[listing] != 0; };
  const auto begin = mesh.cell_listing.begin();
  const auto first = std::find_if(begin, mesh.cell_listing.end(), is_owned);
  mesh.first_owned = static_cast<Index>(first - begin);
  mesh.end_owned =
      static_cast<Index>(std::find_if_not(first, mesh.cell_listing.end(), is_owned) - begin);
  const int corners = mesh.dimension + 1;
  std::vector<Address> deliveries;
  for (Index cell = mesh.first_owned; cell < mesh.end_owned; ++cell) {
    own.sharers.add_deliveries(
        cell, vertex_set(&mesh.cells[cell * corners], corners, mesh.vertex_numbers), deliveries);
  }
  ShareLinks links{ranks, HostPost(ranks, deliveries)};
  mesh.cell_numbers.resize(mesh.cell_count());
  std::iota(mesh.cell_numbers.begin() + mesh.first_owned,
            mesh.cell_numbers.begin() + mesh.end_owned,
            static_cast<Index>(ranks.sum_before(mesh.end_owned - mesh.first_owned)));
  links.update(mesh, mesh.cell_numbers);
  return links;
}

}  // namespace

MeshShare::MeshShare(CoarseMesh whole) : CoarseMesh(std::move(whole)), end_owned(cell_count()) {
  take_measures({}, *this);  // The caller may have moved the points.
}

MeshShare make_share(const HostRanks& ranks, MeshSlice slice, bool looks_for_contacts) {
  if (ranks.size() == 1) return whole_share(slice.input, slice.point_numbers, looks_for_contacts);
  check_input(ranks, slice.input);
  DistributedInput own = distribute(ranks, std::move(slice));
  const MeshInput& input = own.input;
  MeshShare mesh;
  mesh.vertex_numbers = std::move(own.vertex_numbers);
  mesh.vertex_homes = std::move(own.vertex_homes);
  mesh.points.assign(input.points.begin(), input.points.begin() + mesh.vertex_numbers.size());
  std::vector<Index> vertex_of(mesh.points.size());
  std::iota(vertex_of.begin(), vertex_of.end(), 0);
  take_ordered_cells(ranks, input, vertex_of, mesh);
  const ShareLinks links = link_ghosts(ranks, own, mesh);
  const Tags tags{sorted_listings(input.facets, input.dimension, input.facet_tags, vertex_of),
                  own.tagged_facets,
                  {input.point_groups, input.curve_groups}};
  take_topology(links, input, vertex_of, tags, looks_for_contacts, mesh);
  for (Index& listing : mesh.cell_listing) listing = own.listings[listing];
  return mesh;
}

}  // namespace detail

CoarseMesh::CoarseMesh(const MeshInput& input)
    : CoarseMesh(static_cast<CoarseMesh&&>(detail::whole_share(input, {}, true))) {}

}  // namespace coppice
