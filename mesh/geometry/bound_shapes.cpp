#include <coppice/mesh/geometry/bound_shapes.hpp>

#include <coppice/mesh/input/physical_groups.hpp>

namespace coppice::detail {

BoundShapes::BoundShapes(const std::vector<NamedShape>& boundaries, const MeshMetadata& mesh,
                         std::string problem_place)
    : place(std::move(problem_place)) {
  const auto append = [&](const NamedShape& boundary) {
    if (!boundary.shape) return Index{none};
    require_gradients(*boundary.shape, "a shape");
    return append_formulas(formulas, *boundary.shape, 1, mesh.dimension, place);
  };
  Index fallback = none;
  for (const NamedShape& boundary : boundaries) {
    if (boundary.name == "all") fallback = max(fallback, append(boundary));
  }
  std::vector<std::optional<Index>> named(mesh.facet_classes.size());
  for (const NamedShape& boundary : boundaries) {
    if (boundary.name == "all") continue;
    const auto chosen = facets_named(mesh, boundary.name, boundary.place);
    const Index shape = append(boundary);
    for (const std::size_t f : chosen) named[f] = max(named[f].value_or(none), shape);
  }
  std::vector<FacetShape> facets;
  for (std::size_t f = 0; f < named.size(); ++f) {
    const bool on_boundary = mesh.facet_classes[f].on_boundary;
    facets.push_back({named[f].value_or(on_boundary ? fallback : none), on_boundary});
    has_shapes |= facets.back().shape != none;
  }
  data = {FormulaTable(formulas), to_device("coppice::mesh::facet_shapes", facets)};
}

}  // namespace coppice::detail
