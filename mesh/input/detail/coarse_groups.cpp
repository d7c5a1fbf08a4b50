#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

using Ends = std::array<Index, 2>;

// The tags of each. A point that no cell has is the vertex `none`.
std::map<Ends, std::set<int>> listed_entities(const GroupInput& groups, std::size_t corners) {
  std::map<Ends, std::set<int>> listed;
  for (std::size_t i = 0; i < groups.tags.size(); ++i) {
    if (groups.tags[i] == 0) continue;
    const Index a = groups.vertices[i * corners];
    const Index b = groups.vertices[(i + 1) * corners - 1];
    const bool is_degenerate = corners == 2 && a == b;
    listed[is_degenerate ? Ends{none, none} : Ends{min(a, b), max(a, b)}].insert(groups.tags[i]);
  }
  return listed;
}

// Those of the listed ones that some cell has.
std::set<Ends> entities_on_cells(const HostRanks& ranks,
                                 const std::map<Ends, std::set<int>>& listed, MeshShare& mesh) {
  for (const auto& entry : listed) mesh.tagged.entities.push_back({entry.first, none});
  std::vector<int> is_found(listed.size());
  for (Index cell = mesh.first_owned; !listed.empty() && cell < mesh.end_owned; ++cell)
    for_tagged_entities(mesh, cell, [&](std::size_t entity, const Ends&) { is_found[entity] = 1; });
  ranks.reduce(is_found, MPI_MAX);
  std::set<Ends> found;
  for (std::size_t entity = 0; entity < listed.size(); ++entity) {
    if (is_found[entity] != 0) found.insert(mesh.tagged.entities[entity].ends);
  }
  mesh.tagged.entities.clear();
  return found;
}

void report_lost(const GroupInput& groups, int dimension, const std::set<int>& lost,
                 const std::set<int>& kept, CoarseMesh& mesh) {
  for (const int tag : lost) {
    const std::string name =
        groups.names.count(tag) > 0 ? groups.names.at(tag) : std::to_string(tag);
    if (kept.count(tag) == 0) {
      mesh.unused_groups.push_back(name);
      continue;
    }
    mesh.warnings.push_back(
        {"partial-group",
         fmt::format("{}: some of the {} of group '{}' lie on no cell, and are left out; embed "
                     "them in the domain, as with Gmsh's 'In Surface' or 'In Volume'",
                     mesh.source, dimension == 0 ? "points" : "curves", name)});
  }
}

}  // namespace

void take_groups(const HostRanks& ranks, const std::array<GroupInput, 2>& all_groups,
                 MeshShare& mesh) {
  std::vector<TaggedEntities::Entity> entities;
  for (int dimension = 0; dimension < mesh.dimension - 1; ++dimension) {
    const GroupInput& groups = all_groups[dimension];
    const auto listed = listed_entities(groups, dimension + 1);
    const std::set<Ends> found = entities_on_cells(ranks, listed, mesh);
    std::map<std::set<int>, Index> class_of;
    std::set<int> lost;
    std::set<int> kept;
    for (const auto& [ends, tags] : listed) {
      (found.count(ends) > 0 ? kept : lost).insert(tags.begin(), tags.end());
      if (found.count(ends) > 0) class_of[tags] = none;
    }
    // By their tags, so that another mesh of the domain has the same classes.
    for (auto& [tags, kind] : class_of) {
      kind = static_cast<Index>(mesh.tagged.classes.size());
      mesh.tagged.classes.push_back({dimension, {tags.begin(), tags.end()}});
    }
    for (const Ends& ends : found) entities.push_back({ends, class_of[listed.at(ends)]});
    for (const int tag : kept) {
      if (groups.names.count(tag) > 0) mesh.tagged.names[dimension][tag] = groups.names.at(tag);
    }
    report_lost(groups, dimension, lost, kept, mesh);
  }
  std::sort(entities.begin(), entities.end(),
            [](const auto& a, const auto& b) { return a.ends < b.ends; });
  mesh.tagged.entities = std::move(entities);
}

}  // namespace coppice::detail
