#include <coppice/mesh/input/physical_groups.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

// The physical groups of one dimension, and the tags of each set of cells, facets, edges or points.
struct Groups {
  const char* kind;
  const MeshMetadata& mesh;
  const std::map<int, std::string>& names;
  std::vector<std::vector<int>> sets;

  static Groups of(const MeshMetadata& mesh, int dimension) {
    if (dimension == mesh.dimension) return {"region", mesh, mesh.region_names, mesh.regions};
    if (dimension == mesh.dimension - 1) {
      Groups groups{"boundary", mesh, mesh.boundary_names, {}};
      for (const FacetClass& facets : mesh.facet_classes) groups.sets.push_back(facets.tags);
      return groups;
    }
    Groups groups{dimension == 0 ? "point" : "curve", mesh, mesh.tagged.names[dimension], {}};
    for (const TaggedEntities::Class& entities : mesh.tagged.classes)
      groups.sets.push_back(entities.dimension == dimension ? entities.tags : std::vector<int>());
    return groups;
  }

  [[nodiscard]] std::set<int> tags() const {
    std::set<int> all;
    for (const std::vector<int>& set : sets) all.insert(set.begin(), set.end());
    return all;
  }

  [[nodiscard]] std::set<int> tags_called(const std::string& name, bool by_number) const {
    std::set<int> found;
    for (const int tag : tags()) {
      if (by_number ? std::to_string(tag) == name : names.count(tag) > 0 && names.at(tag) == name)
        found.insert(tag);
    }
    return found;
  }

  void add_names(std::vector<std::string>& known) const {
    for (const int tag : tags()) {
      if (names.count(tag) > 0) known.push_back(names.at(tag));
    }
  }

  [[noreturn]] void refuse(const std::string& name, const std::string& place,
                           std::vector<std::string> known) const {
    const std::vector<std::string>& unused = mesh.unused_groups;
    if (std::find(unused.begin(), unused.end(), name) != unused.end()) {
      throw Error(
          fmt::format("{}: in {}, the points or curves of '{}' lie on no cell; embed them "
                      "in the domain, as with Gmsh's 'In Surface' or 'In Volume'",
                      place, mesh.source, name));
    }
    for (int dimension = 0; dimension <= mesh.dimension; ++dimension) {
      const Groups other = of(mesh, dimension);
      if (other.tags_called(name, false).empty()) continue;
      throw Error(fmt::format("{}: in {}, '{}' is a {}, where a {} belongs; name one of those",
                              place, mesh.source, name, other.kind, kind));
    }
    add_names(known);
    for (const int tag : tags()) known.push_back(std::to_string(tag));
    throw Error(fmt::format("{}: {} has no {} '{}'. {}", place, mesh.source, kind, name,
                            suggest(name, known)));
  }

  [[nodiscard]] std::vector<std::size_t> find(const std::string& name, const std::string& place,
                                              const std::vector<std::string>& known = {}) const {
    std::set<int> chosen = tags_called(name, false);
    if (chosen.empty()) chosen = tags_called(name, true);
    if (chosen.empty()) refuse(name, place, known);
    const auto is_chosen = [&](int tag) { return chosen.count(tag) > 0; };
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < sets.size(); ++k) {
      if (std::any_of(sets[k].begin(), sets[k].end(), is_chosen)) found.push_back(k);
    }
    return found;
  }
};

}  // namespace

std::vector<std::size_t> regions_named(const MeshMetadata& mesh, const std::string& name,
                                       const std::string& place) {
  return Groups::of(mesh, mesh.dimension).find(name, place);
}

std::vector<std::size_t> facets_named(const MeshMetadata& mesh, const std::string& name,
                                      const std::string& place) {
  std::vector<std::string> known = {"all"};
  for (int low = 0; low < mesh.dimension - 1; ++low) Groups::of(mesh, low).add_names(known);
  return Groups::of(mesh, mesh.dimension - 1).find(name, place, known);
}

std::vector<std::size_t> entities_named(const MeshMetadata& mesh, int dimension,
                                        const std::string& name, const std::string& place) {
  return Groups::of(mesh, dimension).find(name, place);
}

int dimension_named(const MeshMetadata& mesh, const std::string& name) {
  for (int dimension = mesh.dimension - 1; dimension >= 0 && name != "all"; --dimension) {
    const Groups groups = Groups::of(mesh, dimension);
    if (!groups.tags_called(name, false).empty() || !groups.tags_called(name, true).empty())
      return dimension;
  }
  return mesh.dimension - 1;
}

std::map<std::string, std::vector<std::int32_t>> classes_by_group(const MeshMetadata& mesh) {
  std::map<std::string, std::vector<std::int32_t>> result;
  for (int dimension = mesh.dimension - 1; dimension >= 0; --dimension) {
    const Groups groups = Groups::of(mesh, dimension);
    const std::size_t first = dimension == mesh.dimension - 1 ? 0 : mesh.facet_classes.size();
    std::map<std::string, std::set<std::int32_t>> found;
    for (std::size_t k = 0; k < groups.sets.size(); ++k) {
      for (const int tag : groups.sets[k]) {
        const bool has_name = groups.names.count(tag) > 0 && !groups.names.at(tag).empty();
        found[has_name ? groups.names.at(tag) : std::to_string(tag)].insert(
            static_cast<std::int32_t>(first + k));
      }
    }
    for (const auto& [name, classes] : found) {
      const std::string key =
          result.count(name) > 0 ? fmt::format("{}.{}", groups.kind, name) : name;
      result[key].assign(classes.begin(), classes.end());
    }
  }
  return result;
}

}  // namespace coppice::detail
