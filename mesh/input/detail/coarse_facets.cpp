// Which cells share each facet, and its class.
#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

// Moves `at` past the listings of one vertex set, and returns their tags.
std::vector<int> take_tags(const std::vector<Listing>& listings, std::size_t& at) {
  std::vector<int> tags;
  const VertexSet vertices = listings[at].first;
  for (; at < listings.size() && is_same(listings[at].first, vertices); ++at) {
    if (listings[at].second != 0) tags.push_back(listings[at].second);
  }
  return tags;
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

// The facets of the owned cells.
struct MatchedFacets {
  std::vector<Index> across;
  std::vector<std::vector<int>> classes;  // The tags, and then whether it is on the boundary.
  std::vector<VertexSet> firsts;
  GlobalIndex tagged = 0;  // The listings that belong to a facet whose first cell is owned.
};

MatchedFacets match_facets(const std::vector<Listing>& tagged, MeshShare& mesh) {
  const std::vector<Listing> facets = sorted_cell_facets(mesh);
  const auto is_owned = [&](const Listing& facet) {
    return facet.second >= mesh.first_owned * (mesh.dimension + 1) &&
           facet.second < mesh.end_owned * (mesh.dimension + 1);
  };
  mesh.cell_facet_classes.assign(facets.size(), none);
  MatchedFacets result{std::vector<Index>(facets.size(), none), {}, {}};
  std::map<std::vector<int>, Index> class_of;
  std::size_t next_tagged = 0;
  for (std::size_t begin = 0, end = 0; begin < facets.size(); begin = end) {
    const VertexSet& vertices = facets[begin].first;
    while (end < facets.size() && is_same(facets[end].first, vertices)) ++end;
    if (end - begin > 2) {
      const Position centre = mean_position(mesh.points, vertices.data(), mesh.dimension);
      if (std::none_of(facets.begin() + begin, facets.begin() + end, is_owned)) continue;
      reject_input(
          mesh.source,
          fmt::format("{} cells share the facet at {}; remove the cells that overlap there",
                      end - begin, describe_point(centre.data(), mesh.dimension)));
    }
    if (!is_owned(facets[begin]) && !is_owned(facets[end - 1])) continue;
    if (end - begin == 2) {
      result.across[facets[begin].second] = facets[begin + 1].second;
      result.across[facets[begin + 1].second] = facets[begin].second;
    }
    while (next_tagged < tagged.size() && tagged[next_tagged].first < vertices) ++next_tagged;
    std::vector<int> found;
    if (const std::size_t at = next_tagged;
        at < tagged.size() && is_same(tagged[at].first, vertices)) {
      found = take_tags(tagged, next_tagged);
      if (is_owned(facets[begin])) result.tagged += next_tagged - at;
    }
    if (end - begin == 2 && found.empty()) continue;
    found.push_back(end - begin == 1 ? 1 : 0);
    const auto [entry, is_new] = class_of.try_emplace(found, static_cast<Index>(class_of.size()));
    if (is_new) {
      result.classes.push_back(found);
      result.firsts.push_back(global_set(mesh, vertices));
    }
    for (std::size_t f = begin; f < end; ++f) {
      mesh.cell_facet_classes[facets[f].second] = entry->second;
    }
  }
  return result;
}

}  // namespace

std::vector<Index> classify_facets(const ShareLinks& links, const std::vector<Listing>& tagged,
                                   GlobalIndex all_tagged, MeshShare& mesh) {
  MatchedFacets found;
  links.ranks.together([&] { found = match_facets(tagged, mesh); });
  const std::vector<Index> kinds = merge_classes(links.ranks, found.firsts, found.classes);
  for (const std::vector<int>& row : found.classes)
    mesh.facet_classes.push_back({{row.begin(), row.end() - 1}, row.back() != 0});
  if (links.ranks.size() > 1) {
    for (Index& kind : mesh.cell_facet_classes) kind = kind == none ? none : kinds[kind];
    links.update(mesh, mesh.cell_facet_classes, mesh.dimension + 1);
    for (std::size_t slot = 0; slot < found.across.size(); ++slot) {
      const Index kind = mesh.cell_facet_classes[slot];
      if (found.across[slot] == none && (kind == none || !mesh.facet_classes[kind].on_boundary))
        found.across[slot] = beyond_ghost;
    }
  }
  if (const GlobalIndex lost = all_tagged - links.ranks.sum(found.tagged); lost > 0) {
    mesh.notices.push_back(
        fmt::format("{}: {} tagged facets belong to no cell, and are left out", mesh.source, lost));
  }
  return std::move(found.across);
}

}  // namespace coppice::detail
