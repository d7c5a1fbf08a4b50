#include <coppice/mesh/input/coarse_mesh.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/index.hpp>
#include <coppice/mesh/element/lattice.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>
#include <coppice/mesh/input/detail/hilbert.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace coppice {
namespace {

using detail::mean_position;

using Position = std::array<double, 3>;
using VertexSet = std::array<Index, 4>;  // Ascending, and padded at the end.
constexpr Index no_vertex = std::numeric_limits<Index>::max();

constexpr double greatest_coordinate = 1e50;  // So that a squared volume is finite.
constexpr std::size_t most_listings = std::size_t{1} << 28U;
constexpr int most_cells_at_vertex = 10'000;  // The work there goes as their square.

// A listed cell or facet with its tag, or a facet of a cell with its slot in that cell.
using Listing = std::pair<VertexSet, int>;

// The arrays' own comparison is a call.
bool is_same(const VertexSet& a, const VertexSet& b) {
  return ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3])) == 0;
}

[[noreturn]] void reject(const std::string& source, const std::string& cause) {
  throw Error(fmt::format("{}: {}", source, cause));
}

void check_sizes(const MeshInput& input) {
  if (input.dimension != 2 && input.dimension != 3) {
    reject(input.source, fmt::format("the dimension is {}; make it 2 or 3", input.dimension));
  }
  const std::size_t corners = input.dimension + 1;
  if (input.cells.empty()) reject(input.source, "there are no cells; give at least one");
  if (std::max({input.cells.size() / corners, input.facet_tags.size(), input.points.size()}) >
      most_listings) {
    throw Error(
        fmt::format("{}: there are more than {} cells, facets or points; give a coarser mesh, "
                    "and refine that",
                    input.source, most_listings),
        Error::Kind::limit);
  }
  if (input.cells.size() % corners != 0 ||
      (!input.cell_tags.empty() && input.cell_tags.size() * corners != input.cells.size()) ||
      input.facet_tags.size() * input.dimension != input.facets.size()) {
    reject(input.source, fmt::format("the lists differ in length; give {} points and a tag for "
                                     "each cell, and {} points and a tag for each facet",
                                     corners, input.dimension));
  }
  if (input.order < 1 || input.order > max_polynomial_degree) {
    reject(input.source,
           fmt::format("the order is {}; make it 1 to {}", input.order, max_polynomial_degree));
  }
  const std::size_t nodes = input.order == 1 ? 0 : node_count(input.dimension, input.order);
  if (input.nodes.size() != input.cells.size() / corners * nodes) {
    reject(input.source, fmt::format("the lists differ in length; at order {}, give {} nodes for "
                                     "each cell",
                                     input.order, nodes));
  }
  if (input.point_groups.vertices.size() != input.point_groups.tags.size() ||
      input.curve_groups.vertices.size() != 2 * input.curve_groups.tags.size()) {
    reject(input.source,
           "the lists of a group differ in length; give a tag for each point, and 2 points and a "
           "tag for each edge");
  }
  if (input.dimension == 2 && !input.curve_groups.tags.empty()) {
    reject(input.source, "in 2-D, curves are facets; list them there");
  }
  for (const auto* list : {&input.cells, &input.facets, &input.nodes, &input.point_groups.vertices,
                           &input.curve_groups.vertices}) {
    for (const Index point : *list) {
      if (point == none && list == &input.nodes) continue;
      if (point < 0 || static_cast<std::size_t>(point) >= input.points.size()) {
        reject(input.source, fmt::format("there is no point {}; count the {} points from 0", point,
                                         input.points.size()));
      }
      for (const double x : input.points[point]) {
        if (std::abs(x) <= greatest_coordinate) continue;
        reject(input.source,
               fmt::format("a point has the coordinate {}; make it finite, and at most {:g}", x,
                           greatest_coordinate));
      }
    }
  }
}

// Orders the used points by position, so that nothing later depends on the input's numbering.
// Returns the vertex of each point.
std::vector<Index> take_points(const MeshInput& input, std::vector<Position>& points) {
  std::vector<Index> vertex_of(input.points.size(), none);
  for (const Index point : input.cells) vertex_of[point] = 0;
  std::vector<Index> used;
  for (std::size_t point = 0; point < vertex_of.size(); ++point) {
    if (vertex_of[point] != none) used.push_back(static_cast<Index>(point));
  }
  const auto position = [&](Index point) {
    const Position& p = input.points[point];
    return Position{p[0] + 0.0, p[1] + 0.0, p[2] + 0.0};  // Adding 0 turns -0 into 0.
  };
  std::stable_sort(used.begin(), used.end(), [&](Index a, Index b) {
    return std::lexicographical_compare(
        input.points[a].begin(), input.points[a].begin() + input.dimension, input.points[b].begin(),
        input.points[b].begin() + input.dimension);
  });
  for (const Index point : used) {
    vertex_of[point] = static_cast<Index>(points.size());
    points.push_back(position(point));
  }
  return vertex_of;
}

struct Box {
  Position low;
  Position high;

  explicit Box(const std::vector<Position>& points) : low(points[0]), high(points[0]) {
    for (const Position& p : points) {
      for (int d = 0; d < 3; ++d) {
        low[d] = std::min(low[d], p[d]);
        high[d] = std::max(high[d], p[d]);
      }
    }
  }

  [[nodiscard]] double width() const {
    return std::max({high[0] - low[0], high[1] - low[1], high[2] - low[2]});
  }
};

void flatten(CoarseMesh& mesh) {
  const Box box(mesh.points);
  if (box.high[2] - box.low[2] > 1e-10 * box.width() + 1e-14 * std::abs(box.high[2])) {
    reject(mesh.source,
           fmt::format("the triangles form a surface in 3-D (z runs from {:g} to {:g}); put them "
                       "in a plane z = constant, or mesh the volume with tetrahedra and give it a "
                       "physical group",
                       box.low[2], box.high[2]));
  }
  for (Position& p : mesh.points) p[2] = 0;
}

// Distributes the listings by their first vertex, which leaves only short stretches to sort.
void sort_listings(std::vector<Listing>& listings, std::size_t points) {
  std::vector<std::size_t> next(points + 2);
  for (const Listing& listing : listings) ++next[listing.first[0] + 2];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Listing> sorted(listings.size());
  for (const Listing& listing : listings) sorted[next[listing.first[0] + 1]++] = listing;
  Listing* begin = sorted.data();
  for (const std::size_t end : next) {
    std::sort(begin, sorted.data() + end, [](const Listing& a, const Listing& b) {
      const std::int64_t first = a.first[1] * (std::int64_t{1} << 32) + a.first[2];
      const std::int64_t second = b.first[1] * (std::int64_t{1} << 32) + b.first[2];
      if (first != second) return first < second;
      return std::pair(a.first[3], a.second) < std::pair(b.first[3], b.second);
    });
    begin = sorted.data() + end;
  }
  listings = std::move(sorted);
}

std::vector<Listing> sorted_listings(const std::vector<Index>& points, int corners,
                                     const std::vector<int>& tags,
                                     const std::vector<Index>& vertex_of) {
  std::vector<Listing> listings(points.size() / corners);
  for (std::size_t i = 0; i < listings.size(); ++i) {
    auto& [vertices, tag] = listings[i];
    vertices.fill(no_vertex);
    for (int k = 0; k < corners; ++k) vertices[k] = vertex_of[points[i * corners + k]];
    for (const auto& [a, b] : {std::pair{0, 1}, {2, 3}, {0, 2}, {1, 3}, {1, 2}}) {
      const Index low = std::min(vertices[a], vertices[b]);
      vertices[b] = std::max(vertices[a], vertices[b]);
      vertices[a] = low;
    }
    tag = tags[i];
  }
  sort_listings(listings, vertex_of.size());
  const auto repeats = [](const Listing& a, const Listing& b) {
    return a.second == b.second && is_same(a.first, b.first);
  };
  listings.erase(std::unique(listings.begin(), listings.end(), repeats), listings.end());
  return listings;
}

// Moves `at` past the listings of one vertex set, and returns their tags.
std::vector<int> take_tags(const std::vector<Listing>& listings, std::size_t& at) {
  std::vector<int> tags;
  const VertexSet vertices = listings[at].first;
  for (; at < listings.size() && is_same(listings[at].first, vertices); ++at) {
    if (listings[at].second != 0) tags.push_back(listings[at].second);
  }
  return tags;
}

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

// The listings have their positions in the input in place of tags.
void take_cells(const std::vector<Listing>& listings, const std::vector<int>& input_tags,
                CoarseMesh& mesh) {
  struct Cell {
    Index first_listing;
    Index region;
  };
  const int corners = mesh.dimension + 1;
  const Box box(mesh.points);
  const double width = box.width();
  std::map<std::vector<int>, Index> region_of;
  std::vector<Cell> cells;
  std::vector<Position> centres;  // In the unit cube.
  centres.reserve(listings.size());
  std::vector<int> tags;
  for (std::size_t at = 0; at < listings.size(); tags.clear()) {
    const auto first = static_cast<Index>(at);
    const VertexSet& vertices = listings[at].first;
    for (; at < listings.size() && is_same(listings[at].first, vertices); ++at) {
      const int tag = input_tags.empty() ? 0 : input_tags[listings[at].second];
      if (tag != 0) tags.push_back(tag);
    }
    std::sort(tags.begin(), tags.end());
    tags.erase(std::unique(tags.begin(), tags.end()), tags.end());
    const auto [region, is_new] = region_of.try_emplace(tags, static_cast<Index>(region_of.size()));
    if (is_new) mesh.regions.push_back(tags);
    cells.push_back({first, region->second});
    Position& unit = centres.emplace_back(mean_position(mesh, vertices.data(), corners));
    for (int d = 0; d < 3; ++d) unit[d] = width > 0 ? (unit[d] - box.low[d]) / width : 0;
  }
  mesh.cells.reserve(cells.size() * corners);
  for (const Index i : ascending_order(detail::hilbert_indices(centres, mesh.dimension))) {
    const auto& [vertices, listing] = listings[cells[i].first_listing];
    for (int k = 0; k < corners; ++k) mesh.cells.push_back(vertices[k]);
    mesh.cell_region.push_back(cells[i].region);
    mesh.cell_listing.push_back(listing);
  }
}

void check_stars(const CoarseMesh& mesh) {
  std::vector<int> counts(mesh.points.size());
  for (const Index vertex : mesh.cells) {
    if (++counts[vertex] <= most_cells_at_vertex) continue;
    reject(mesh.source,
           fmt::format("more than {} cells meet at {}; mesh that part again", most_cells_at_vertex,
                       detail::describe_point(mesh.points[vertex].data(), mesh.dimension)));
  }
}

std::vector<Listing> sorted_cell_facets(const CoarseMesh& mesh) {
  const int corners = mesh.dimension + 1;
  std::vector<Listing> facets(mesh.cells.size());
  for (int first = 0; first < static_cast<int>(facets.size()); first += corners) {
    for (int opposite = 0; opposite < corners; ++opposite) {
      Listing& facet = facets[first + opposite] = {{no_vertex, no_vertex, no_vertex, no_vertex},
                                                   first + opposite};
      for (int k = 0; k < mesh.dimension; ++k)
        facet.first[k] = mesh.cells[first + k + (k >= opposite ? 1 : 0)];
    }
  }
  sort_listings(facets, mesh.points.size());
  return facets;
}

// Returns for each facet of each cell its slot in the other cell.
std::vector<Index> classify_facets(const std::vector<Listing>& tagged, CoarseMesh& mesh) {
  const std::vector<Listing> facets = sorted_cell_facets(mesh);
  mesh.cell_facet_classes.assign(facets.size(), none);
  std::vector<Index> across(facets.size(), none);
  std::map<std::pair<std::vector<int>, bool>, Index> class_of;
  std::size_t next_tagged = 0;
  std::size_t matched = 0;
  for (std::size_t begin = 0, end = 0; begin < facets.size(); begin = end) {
    const VertexSet& vertices = facets[begin].first;
    while (end < facets.size() && is_same(facets[end].first, vertices)) ++end;
    if (end - begin > 2) {
      reject(mesh.source,
             fmt::format(
                 "{} cells share the facet at {}; remove the cells that overlap there", end - begin,
                 detail::describe_point(mean_position(mesh, vertices.data(), mesh.dimension).data(),
                                        mesh.dimension)));
    }
    if (end - begin == 2) {
      across[facets[begin].second] = facets[begin + 1].second;
      across[facets[begin + 1].second] = facets[begin].second;
    }
    while (next_tagged < tagged.size() && tagged[next_tagged].first < vertices) ++next_tagged;
    FacetClass found{{}, end - begin == 1};
    if (const std::size_t at = next_tagged;
        at < tagged.size() && is_same(tagged[at].first, vertices)) {
      found.tags = take_tags(tagged, next_tagged);
      matched += next_tagged - at;
    }
    if (!found.on_boundary && found.tags.empty()) continue;
    const auto [entry, is_new] =
        class_of.try_emplace({found.tags, found.on_boundary}, static_cast<Index>(class_of.size()));
    if (is_new) mesh.facet_classes.push_back(found);
    for (std::size_t f = begin; f < end; ++f) {
      mesh.cell_facet_classes[facets[f].second] = entry->second;
    }
  }
  if (matched < tagged.size()) {
    mesh.notices.push_back(fmt::format("{}: {} tagged facets belong to no cell, and are left out",
                                       mesh.source, tagged.size() - matched));
  }
  return across;
}

// Returns what classify_facets does.
std::vector<Index> take_input(const MeshInput& input, CoarseMesh& mesh) {
  mesh.source = input.source;
  mesh.dimension = input.dimension;
  mesh.region_names = input.region_names;
  mesh.boundary_names = input.boundary_names;
  check_sizes(input);
  const std::vector<Index> vertex_of = take_points(input, mesh.points);
  if (input.dimension == 2) flatten(mesh);
  std::vector<int> positions(input.cells.size() / (input.dimension + 1));
  std::iota(positions.begin(), positions.end(), 0);
  take_cells(sorted_listings(input.cells, input.dimension + 1, positions, vertex_of),
             input.cell_tags, mesh);
  check_stars(mesh);
  detail::check_shapes(mesh);
  std::vector<Index> across = classify_facets(
      sorted_listings(input.facets, input.dimension, input.facet_tags, vertex_of), mesh);
  detail::check_conformity(mesh, across);
  detail::take_curves(input, vertex_of, mesh);
  detail::take_groups(input, vertex_of, mesh);
  detail::find_pieces(mesh, across);
  return across;
}

}  // namespace

CoarseMesh::CoarseMesh(const MeshInput& input) {
  detail::check_contacts(*this, take_input(input, *this));
}

CoarseMesh::CoarseMesh(const MeshInput& input, detail::WithoutWarnings /*tag*/) {
  take_input(input, *this);
}

Position detail::mean_position(const CoarseMesh& mesh, const Index* vertices, int count) {
  Position mean{};
  for (int k = 0; k < count; ++k) {
    for (int d = 0; d < 3; ++d) mean[d] += mesh.points[vertices[k]][d] / count;
  }
  return mean;
}

}  // namespace coppice
