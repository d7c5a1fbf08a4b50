#include <coppice/solvers/elliptic/bound_problem.hpp>

#include <coppice/mesh/geometry/probe_cells.hpp>
#include <coppice/mesh/input/physical_groups.hpp>
#include <coppice/mesh/io/names.hpp>
#include <coppice/solvers/elliptic/detail/softening.hpp>
#include <coppice/solvers/elliptic/detail/supports.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace coppice::detail {
namespace {

// Checks the lengths of a problem's items, and lists their formulas.
class Binder {
 public:
  Binder(const Problem& problem, const MeshMetadata& mesh, BoundProblem& bound)
      : problem_(problem), mesh_(mesh), bound_(bound) {}

  std::vector<RegionData> bind_regions() {
    const Index zeros = append(0, mesh_.dimension);
    std::vector<RegionData> regions(mesh_.regions.size(),
                                    {append(1, 1), zeros, none, zeros, zeros, none, none, 1});
    std::vector<std::size_t> all(regions.size());
    std::iota(all.begin(), all.end(), 0);
    assign(problem_.equation, all, regions);
    for (const Region& region : problem_.regions) {
      assign(region.coefficients, regions_named(mesh_, region.name, region.place), regions);
    }
    for (std::size_t r = 0; is_elastic() && r < regions.size(); ++r) {
      if (regions[r].young != none && regions[r].poisson != none) continue;
      throw Error(fmt::format(
          "{}: {} has no '{}'; give it under [equation], or for every region", problem_.place,
          mesh_.regions[r].empty() ? "the material" : fmt::format("region {}", mesh_.regions[r][0]),
          regions[r].young == none ? "young" : "poisson"));
    }
    return regions;
  }

  std::vector<FacetData> bind_facets() {
    // "all" gets the first formulas, so that it gives way at vertices too.
    FacetData fallback;
    for (const Boundary& boundary : problem_.boundaries) {
      if (is_fallback(boundary)) merge(bind(boundary), fallback);
    }
    std::vector<FacetData> facets(mesh_.facet_classes.size());
    std::vector<const Formula*> shapes(facets.size());
    for (const Boundary& boundary : problem_.boundaries) {
      if (is_fallback(boundary) || entities_of(boundary, mesh_)) continue;
      const auto chosen = facets_named(mesh_, boundary.name, boundary.place);
      const FacetData data = bind(boundary);
      if (boundary.kind == Boundary::Kind::pressure) check_sides(boundary, chosen);
      for (const std::size_t f : chosen) {
        merge(data, facets[f]);
        if (boundary.kind == Boundary::Kind::shape) shapes[f] = boundary.value.data();
      }
    }
    std::set<std::string> notices;
    for (std::size_t f = 0; f < facets.size(); ++f) {
      if (!mesh_.facet_classes[f].on_boundary) continue;
      if (!facets[f].has_condition && shapes[f] == nullptr && fallback.has_condition) {
        facets[f] = fallback;
        bound_.groups["all"].push_back(static_cast<Index>(f));
      }
      if (!facets[f].has_condition && fallback.has_condition) {
        notices.insert(shapes[f]->place() +
                       ": this boundary is named, so [boundary.all] does not cover it and it has "
                       "no flux; give it a condition if it is to have one");
      }
      facets[f].on_boundary = true;
    }
    bound_.notices.insert(bound_.notices.end(), notices.begin(), notices.end());
    return facets;
  }

  std::vector<FacetData> bind_entities() {
    std::vector<FacetData> entities(mesh_.tagged.classes.size());
    for (const Boundary& boundary : problem_.boundaries) {
      const auto chosen = entities_of(boundary, mesh_);
      if (!chosen) continue;
      if (boundary.kind > Boundary::Kind::neumann || !boundary.robin.empty()) {
        throw Error(fmt::format(
            "{}: points and curves take only 'dirichlet' and {}; put this on a boundary",
            boundary.place, is_elastic() ? "'force'" : "'source'"));
      }
      const FacetData data = bind(boundary);
      for (const std::size_t kind : *chosen) merge(data, entities[kind]);
    }
    const TaggedEntities& tagged = mesh_.tagged;
    for (std::size_t i = 0; i < tagged.entities.size(); ++i) {
      if (entities[tagged.entities[i].kind].has_condition)
        bound_.singular_entities.push_back(tagged.places[i]);
    }
    if (bound_.singular_entities.empty()) return entities;
    bound_.notices.push_back(
        fmt::format("{}: a load or a support on a point or a curve makes the solution singular, so "
                    "values near it depend on the mesh, and the estimate discounts them",
                    problem_.place));
    return entities;
  }

 private:
  [[nodiscard]] bool is_fallback(const Boundary& boundary) const {
    return boundary.name == "all" && !entities_of(boundary, mesh_);
  }

  [[nodiscard]] bool is_elastic() const { return problem_.kind == Equation::elasticity; }

  Index append(const Formulas& given, int count) {
    return append_formulas(bound_.formulas, given, count, mesh_.dimension, problem_.place);
  }

  void check_sides(const Boundary& boundary, const std::vector<std::size_t>& classes) {
    const auto is_outer = [&](std::size_t f) { return mesh_.facet_classes[f].on_boundary; };
    if (std::all_of(classes.begin(), classes.end(), is_outer)) return;
    if (std::none_of(classes.begin(), classes.end(), is_outer)) {
      throw Error(boundary.place +
                  ": these facets lie inside the body, where a pressure has no side to push from; "
                  "give the force as a 'traction'");
    }
    bound_.warnings.push_back(
        {"inner-pressure", boundary.place +
                               ": some of these facets lie inside the body, where the pressure is "
                               "left out; take them out of the group, or give them a 'traction'"});
  }

  void refuse_unless(bool belongs, const Formulas& given) const {
    if (belongs || given.empty()) return;
    throw Error(fmt::format("{}: {}", given[0].place(),
                            is_elastic()
                                ? "elasticity has no such term; remove it"
                                : "this belongs to elasticity; choose that kind of equation"));
  }

  void assign(const Coefficients& given, const std::vector<std::size_t>& chosen,
              std::vector<RegionData>& regions) {
    const auto set = [&](const Formulas& formulas, Index RegionData::*field, int count,
                         bool belongs) {
      refuse_unless(belongs, formulas);
      if (formulas.empty()) return;
      const Index position = append(formulas, count);
      for (const std::size_t r : chosen) {
        regions[r].*field = position;
        if (field == &RegionData::diffusion) regions[r].diffusion_entries = count;
      }
    };
    const int d = mesh_.dimension;
    const auto entries = static_cast<int>(given.diffusion.size());
    set(given.diffusion, &RegionData::diffusion,
        entries == 1   ? 1
        : entries <= 3 ? d
                       : d * d,
        !is_elastic());
    set(given.source, &RegionData::source, bound_.components, true);
    require_gradients(given.exact, "an exact solution");
    set(given.exact, &RegionData::exact, bound_.components, true);
    set(given.convection, &RegionData::convection, d, !is_elastic());
    set(given.reaction, &RegionData::reaction, 1, !is_elastic());
    set(given.young, &RegionData::young, 1, is_elastic());
    set(given.poisson, &RegionData::poisson, 1, is_elastic());
  }

  FacetData bind(const Boundary& boundary) {
    using Kind = Boundary::Kind;
    const bool is_vector = boundary.kind == Kind::dirichlet || boundary.kind == Kind::neumann;
    refuse_unless(is_elastic() || boundary.kind != Kind::pressure, boundary.value);
    if (boundary.kind == Kind::shape) return {};
    const Index first = append(boundary.value, is_vector ? bound_.components : 1);
    FacetData data;
    data.has_condition = true;
    switch (boundary.kind) {
      case Kind::dirichlet:
        for (int c = 0; c < bound_.components; ++c) {
          if ((boundary.free_components >> c & 1U) == 0) data.dirichlet[c] = first + c;
        }
        break;
      case Kind::neumann:
        data.flux = first;
        if (!boundary.robin.empty()) data.robin = append(boundary.robin, 1);
        if (data.robin != none && boundary.robin[0].constant() == 0.0) data.robin = none;
        break;
      default: data.pressure = first;
    }
    return data;
  }

  static void merge(const FacetData& later, FacetData& data) {
    for (int c = 0; c < 3; ++c) data.dirichlet[c] = max(data.dirichlet[c], later.dirichlet[c]);
    if (later.flux != none) data.robin = later.robin;
    data.flux = max(data.flux, later.flux);
    data.pressure = max(data.pressure, later.pressure);
    data.has_condition = data.has_condition || later.has_condition;
  }

  const Problem& problem_;
  const MeshMetadata& mesh_;
  BoundProblem& bound_;
};

void set_flags(const std::vector<RegionData>& regions, const std::vector<FacetData>& facets,
               int dimension, BoundProblem& bound) {
  const auto any = [&](Index first, int count, const auto& test) {
    const auto begin = bound.formulas.begin() + max(first, 0);
    return first != none && std::any_of(begin, begin + count, test);
  };
  const auto varies = [](const Formula& formula) { return !formula.constant(); };
  const auto is_used = [](const Formula& formula) { return formula.constant() != 0.0; };
  for (const RegionData& region : regions) {
    bound.has_source |= any(region.source, bound.components, is_used);
    bound.has_convection |= any(region.convection, dimension, is_used);
    bound.has_reaction |= any(region.reaction, 1, is_used);
    bound.has_varying_reaction |= any(region.reaction, 1, varies);
    bound.has_matrix_diffusion |= region.diffusion_entries > 1;
    bound.has_varying_material |= any(region.diffusion, region.diffusion_entries, varies) ||
                                  any(region.young, 1, varies) || any(region.poisson, 1, varies);
    bound.has_uniform_diffusion &= bound.formulas[region.diffusion].constant() ==
                                   bound.formulas[regions[0].diffusion].constant();
    bound.has_exact &= region.exact != none;
    bound.has_exact_loads &= !any(region.source, 1, varies);
    bound.has_varying_source |= any(region.source, bound.components, varies);
  }
  bound.has_uniform_diffusion &=
      !bound.has_varying_material && !bound.has_matrix_diffusion && bound.components == 1;
  bound.has_exact_loads &= !bound.shapes.has_shapes;
  for (const FacetData& facet : facets) {
    bound.has_exact_loads &= !any(facet.flux, 1, varies);
    bound.has_robin |= facet.robin != none;
    bound.has_varying_conditions |=
        any(facet.flux, bound.components, varies) || any(facet.pressure, 1, varies);
    for (int c = 0; c < 3; ++c) bound.has_varying_conditions |= any(facet.dirichlet[c], 1, varies);
  }
}

std::vector<NamedShape> shapes_of(const Problem& problem, const MeshMetadata& mesh) {
  std::vector<NamedShape> shapes;
  for (const Boundary& boundary : problem.boundaries) {
    if (entities_of(boundary, mesh)) continue;
    shapes.push_back({boundary.name, std::nullopt, boundary.place});
    if (boundary.kind == Boundary::Kind::shape) shapes.back().shape = boundary.value;
  }
  return shapes;
}

}  // namespace

std::optional<std::vector<std::size_t>> entities_of(const Boundary& boundary,
                                                    const MeshMetadata& mesh) {
  const int dimension =
      boundary.dimension ? *boundary.dimension : dimension_named(mesh, boundary.name);
  if (dimension < 0 || dimension >= mesh.dimension) {
    throw Error(fmt::format("{}: the dimension is {}; make it 0 to {}", boundary.place, dimension,
                            mesh.dimension - 1));
  }
  if (dimension == mesh.dimension - 1) return std::nullopt;
  return entities_named(mesh, dimension, boundary.name, boundary.place);
}

BoundProblem::BoundProblem(const Problem& problem, const MeshMetadata& mesh, bool may_soften)
    : shapes(shapes_of(problem, mesh), mesh, problem.place),
      place(problem.place),
      components(problem.kind == Equation::scalar ? 1 : mesh.dimension),
      probes(problem.probes) {
  for (Probe& probe : probes) probe.name = printable(probe.name);
  check_probes(probes, mesh.dimension);
  Binder binder(problem, mesh, *this);
  std::vector<RegionData> regions = binder.bind_regions();
  std::vector<FacetData> facets = binder.bind_facets();
  for (const FacetData& entities : binder.bind_entities()) facets.push_back(entities);
  for (const auto& [name, classes] : classes_by_group(mesh))
    groups.emplace(printable(name), classes);
  set_flags(regions, facets, mesh.dimension, *this);
  if (components == 1) {
    is_loose = loose_pieces(mesh, facets);
  } else {
    check_supports(mesh, facets, place);
  }
  if (components == 2 && !problem.plane) {
    notices.push_back(place +
                      ": plane strain is assumed; for a thin plate, add plane = \"stress\"");
  }
  if (components == 3 && problem.plane) {
    notices.push_back(place + ": 'plane' has no effect on a 3-D mesh");
  }
  const std::vector<Index> block_regions =
      may_soften ? soften_blocks(mesh, facets, regions, *this) : std::vector<Index>();
  data = {FormulaTable(formulas), to_device("coppice::solvers::region_data", regions),
          to_device("coppice::solvers::facet_data", facets),
          static_cast<Index>(mesh.facet_classes.size()),
          components == 2 && problem.plane == Plane::stress};
  if (!block_regions.empty())
    data.block_regions = to_device("coppice::solvers::region_data", block_regions);
}

}  // namespace coppice::detail
