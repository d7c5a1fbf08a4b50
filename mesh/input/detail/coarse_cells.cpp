// The order of the cells, and their regions.
#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

// Equal keys keep their order. They are below 2^63, and are first distributed by their highest
// bits.
std::vector<Index> ascending_order(const std::vector<std::uint64_t>& keys) {
  unsigned shift = 63;
  while (std::uint64_t{1} << (63 - shift) < keys.size()) --shift;
  std::vector<Index> next((std::size_t{1} << (63 - shift)) + 2);
  for (const std::uint64_t key : keys) ++next[(key >> shift) + 2];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Index> order(keys.size());
  for (Index i = 0; i < static_cast<Index>(keys.size()); ++i)
    order[next[(keys[i] >> shift) + 1]++] = i;
  for (std::size_t k = 1; k < next.size(); ++k) {
    std::sort(order.begin() + next[k - 1], order.begin() + next[k],
              [&](Index a, Index b) { return std::pair(keys[a], a) < std::pair(keys[b], b); });
  }
  return order;
}

}  // namespace

void take_cells(const HostRanks& ranks, const MeshInput& input, const std::vector<Index>& vertex_of,
                MeshShare& mesh) {
  struct Cell {
    Index first_listing;
    Index region;
  };
  const int corners = mesh.dimension + 1;
  // The listings have their positions in the input in place of tags.
  std::vector<int> positions(input.cells.size() / corners);
  std::iota(positions.begin(), positions.end(), 0);
  const std::vector<Listing> listings =
      sorted_listings(input.cells, corners, std::exchange(positions, {}), vertex_of);

  std::map<std::vector<int>, Index> region_of;
  std::vector<VertexSet> firsts;
  std::vector<Cell> cells;
  std::vector<Position> centres;
  cells.reserve(listings.size());
  centres.reserve(listings.size());
  std::vector<int> tags;
  for (std::size_t at = 0; at < listings.size(); tags.clear()) {
    const auto first = static_cast<Index>(at);
    const VertexSet& vertices = listings[at].first;
    for (; at < listings.size() && is_same(listings[at].first, vertices); ++at) {
      const int tag = input.cell_tags.empty() ? 0 : input.cell_tags[listings[at].second];
      if (tag != 0) tags.push_back(tag);
    }
    std::sort(tags.begin(), tags.end());
    tags.erase(std::unique(tags.begin(), tags.end()), tags.end());
    const auto [region, is_new] = region_of.try_emplace(tags, static_cast<Index>(region_of.size()));
    if (is_new) {
      mesh.regions.push_back(tags);
      firsts.push_back(global_set(mesh, vertices));
    }
    cells.push_back({first, region->second});
    centres.push_back(mean_position(mesh.points, vertices.data(), corners));
  }
  const std::vector<Index> regions = merge_classes(ranks, firsts, mesh.regions);

  mesh.cells.reserve(cells.size() * corners);
  mesh.cell_region.reserve(cells.size());
  mesh.cell_listing.reserve(cells.size());
  const PointBox box(ranks, mesh.points);
  for (const Index i : ascending_order(box.hilbert_keys(std::move(centres), mesh.dimension))) {
    const auto& [vertices, listing] = listings[cells[i].first_listing];
    for (int k = 0; k < corners; ++k) mesh.cells.push_back(vertices[k]);
    mesh.cell_region.push_back(regions[cells[i].region]);
    mesh.cell_listing.push_back(listing);
  }
}

}  // namespace coppice::detail
