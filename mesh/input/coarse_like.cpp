#include <coppice/mesh/input/coarse_like.hpp>

#include <coppice/kernels/core/error.hpp>

#include <algorithm>
#include <utility>

namespace coppice::detail {
namespace {

[[noreturn]] void refuse_tags(const MeshMetadata& model) {
  throw Error(model.source + ": the new mesh has other regions or boundaries than this one");
}

void add_groups(const MeshMetadata& model, const TaggedCells& cells, MeshInput& input) {
  input.point_groups.names = model.tagged.names[0];
  input.curve_groups.names = model.tagged.names[1];
  for (const auto& [ends, kind] : cells.entities) {
    if (static_cast<std::size_t>(kind) >= model.tagged.classes.size()) refuse_tags(model);
    const auto& [dimension, tags] = model.tagged.classes[kind];
    GroupInput& groups = dimension == 0 ? input.point_groups : input.curve_groups;
    for (const int tag : tags) {
      groups.vertices.insert(groups.vertices.end(), ends.begin(), ends.begin() + dimension + 1);
      groups.tags.push_back(tag);
    }
  }
}

// Each region and class is a tag of its own: its number plus 1.
MeshInput input_of(const MeshMetadata& model, const TaggedCells& cells) {
  const auto tag_of = [](std::int32_t number) { return std::clamp(number, -1, 1 << 30) + 1; };
  MeshInput input{model.source, model.dimension,    cells.points,        cells.corners, {}, {},
                  {},           model.region_names, model.boundary_names};
  for (const std::int32_t region : cells.regions) input.cell_tags.push_back(tag_of(region));
  const std::size_t corners = model.dimension + 1;
  for (std::size_t slot = 0; slot < cells.facet_classes.size(); ++slot) {
    if (cells.facet_classes[slot] < 0) continue;
    input.facet_tags.push_back(tag_of(cells.facet_classes[slot]));
    for (std::size_t step = 1; step < corners; ++step) {
      input.facets.push_back(cells.corners[slot - slot % corners + (slot + step) % corners]);
    }
  }
  add_groups(model, cells, input);
  return input;
}

std::int32_t kept_number(const std::vector<int>& tags, std::size_t count,
                         const MeshMetadata& model) {
  if (tags.size() != 1 || static_cast<std::size_t>(tags[0] - 1) >= count) refuse_tags(model);
  return tags[0] - 1;
}

}  // namespace

MeshShare coarse_like(const HostRanks& ranks, const MeshMetadata& model, TaggedCells cells) {
  MeshSlice slice;
  ranks.together([&] { slice = {input_of(model, cells), std::move(cells.point_numbers)}; });
  cells = {};
  MeshShare mesh = make_share(ranks, std::move(slice), false);
  std::vector<std::int32_t> regions;
  for (const std::vector<int>& tags : mesh.regions)
    regions.push_back(kept_number(tags, model.regions.size(), model));
  for (std::int32_t& region : mesh.cell_region) region = regions[region];
  std::vector<std::int32_t> classes;
  for (const FacetClass& found : mesh.facet_classes) {
    classes.push_back(kept_number(found.tags, model.facet_classes.size(), model));
    if (model.facet_classes[classes.back()].on_boundary != found.on_boundary) refuse_tags(model);
  }
  for (std::int32_t& kind : mesh.cell_facet_classes) kind = kind < 0 ? kind : classes[kind];
  const auto renumber = [&](std::set<std::int32_t>& kinds) {
    for (const std::int32_t kind : std::exchange(kinds, {})) kinds.insert(classes[kind]);
  };
  for (MeshPiece& piece : mesh.pieces) renumber(piece.facet_classes);
  for (MeshBlock& block : mesh.blocks) {
    renumber(block.facet_classes);
    block.region = regions[block.region];
  }
  for (MeshBody& body : mesh.bodies) {
    for (const auto& [kind, moments] : std::exchange(body.facet_moments, {})) {
      body.facet_moments[classes[kind]] = moments;
    }
  }
  const auto places = std::exchange(mesh.facet_places, model.facet_places);
  for (std::size_t kind = 0; kind < classes.size(); ++kind)
    mesh.facet_places[classes[kind]] = places[kind];
  mesh.warnings = model.warnings;
  mesh.unused_groups = model.unused_groups;
  mesh.regions = model.regions;
  mesh.facet_classes = model.facet_classes;
  return mesh;
}

}  // namespace coppice::detail
