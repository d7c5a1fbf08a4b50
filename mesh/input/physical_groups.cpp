#include <coppice/mesh/input/physical_groups.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

// The physical groups of one dimension, and the tags of each set of cells or facets.
struct Groups {
  const char* kind;
  const std::string& source;
  const std::map<int, std::string>& names;
  std::vector<std::vector<int>> sets;
  const std::vector<std::string>& unused;

  [[nodiscard]] std::set<int> tags_of(const std::string& name, const std::string& place,
                                      std::vector<std::string> known) const {
    std::set<int> tags;
    for (const std::vector<int>& set : sets) tags.insert(set.begin(), set.end());
    std::set<int> named;
    std::set<int> numbered;
    for (const int tag : tags) {
      if (const auto entry = names.find(tag); entry != names.end()) {
        known.push_back(entry->second);
        if (entry->second == name) named.insert(tag);
      }
      if (std::to_string(tag) == name) numbered.insert(tag);
    }
    if (!named.empty()) return named;
    if (!numbered.empty()) return numbered;
    if (std::find(unused.begin(), unused.end(), name) != unused.end()) {
      throw Error(fmt::format(
          "{}: in {}, '{}' is a group of points or of curves in 3-D, and those take no data; put "
          "it on a small {} there",
          place, source, name, kind));
    }
    for (const int tag : tags) known.push_back(std::to_string(tag));
    throw Error(
        fmt::format("{}: {} has no {} '{}'. {}", place, source, kind, name, suggest(name, known)));
  }

  [[nodiscard]] std::vector<std::size_t> find(const std::string& name, const std::string& place,
                                              const std::vector<std::string>& known = {}) const {
    const std::set<int> chosen = tags_of(name, place, known);
    const auto is_chosen = [&](int tag) { return chosen.count(tag) > 0; };
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < sets.size(); ++k) {
      if (std::any_of(sets[k].begin(), sets[k].end(), is_chosen)) found.push_back(k);
    }
    return found;
  }
};

}  // namespace

std::vector<std::size_t> regions_named(const CoarseMesh& mesh, const std::string& name,
                                       const std::string& place) {
  return Groups{"region", mesh.source, mesh.region_names, mesh.regions, mesh.unused_groups}.find(
      name, place);
}

std::vector<std::size_t> facets_named(const CoarseMesh& mesh, const std::string& name,
                                      const std::string& place) {
  Groups groups{"boundary", mesh.source, mesh.boundary_names, {}, mesh.unused_groups};
  for (const FacetClass& facets : mesh.facet_classes) groups.sets.push_back(facets.tags);
  return groups.find(name, place, {"all"});
}

}  // namespace coppice::detail
