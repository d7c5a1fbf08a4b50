#include <coppice/solvers/flow/detail/bound_flow.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/geometry/probe_cells.hpp>
#include <coppice/mesh/input/physical_groups.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

std::vector<NamedShape> shapes_of(const FlowProblem& flow) {
  std::vector<NamedShape> shapes;
  for (const FlowBoundary& boundary : flow.boundaries) {
    shapes.push_back({boundary.name, std::nullopt, boundary.place});
    if (boundary.shape.empty()) continue;
    if (boundary.shape[0].has_time()) {
      throw Error(boundary.shape[0].place() + ": the walls of a flow cannot move; leave out t");
    }
    shapes.back().shape = boundary.shape;
  }
  return shapes;
}

class FlowBinder {
 public:
  FlowBinder(const FlowProblem& problem, const MeshMetadata& mesh, std::vector<Formula>& formulas)
      : problem_(problem),
        mesh_(mesh),
        formulas_(formulas),
        at_rest_{none, append_formulas(formulas, 0, mesh.dimension, mesh.dimension, problem.place),
                 none} {}

  std::vector<StateFormulas> bind_regions() {
    std::vector regions(mesh_.regions.size(), over(at_rest_, bind(problem_.initial)));
    for (const FlowRegion& region : problem_.regions) {
      const StateFormulas own = bind(region.initial);
      for (const std::size_t r : regions_named(mesh_, region.name, region.place)) {
        regions[r] = over(regions[r], own);
      }
    }
    for (const StateFormulas& region : regions) {
      if (region.density != none && region.pressure != none) continue;
      throw Error(fmt::format(
          "{}: the initial state has no '{}'; give it under [initial], or for every region",
          problem_.place, region.density == none ? "density" : "pressure"));
    }
    return regions;
  }

  std::vector<FlowCondition> bind_boundaries() {
    std::vector<std::optional<FlowCondition>> named(mesh_.facet_classes.size());
    std::optional<FlowCondition> fallback;
    for (const FlowBoundary& boundary : problem_.boundaries) {
      if (!boundary.kind) continue;
      const FlowCondition condition = bind(*boundary.kind, boundary);
      if (boundary.name == "all") {
        fallback = condition;
        continue;
      }
      for (const std::size_t f : outer_facets_named(boundary)) named[f] = condition;
    }
    std::vector<FlowCondition> conditions;
    for (std::size_t f = 0; f < named.size(); ++f) {
      if (!named[f] && !fallback && mesh_.facet_classes[f].on_boundary) refuse_open(f);
      conditions.push_back(named[f].value_or(fallback.value_or(FlowCondition{})));
    }
    return conditions;
  }

 private:
  StateFormulas bind(const GasState& state) {
    const auto append = [&](const Formulas& given, int count) {
      return given.empty()
                 ? none
                 : append_formulas(formulas_, given, count, mesh_.dimension, problem_.place);
    };
    return {append(state.density, 1), append(state.velocity, mesh_.dimension),
            append(state.pressure, 1)};
  }

  // The states of walls, and what an outlet has besides its pressure, are not used.
  FlowCondition bind(FlowBoundary::Kind kind, const FlowBoundary& boundary) {
    using Kind = FlowBoundary::Kind;
    const StateFormulas given = bind(boundary.state);
    const auto require = [&](Index formula, const char* key) {
      if (formula != none) return;
      throw Error(fmt::format("{}: the {} has no '{}'; give it for this boundary", boundary.place,
                              FlowBoundary::kind_names[static_cast<std::size_t>(kind)], key));
    };
    const bool is_empty = max(given.density, max(given.velocity, given.pressure)) == none;
    if (kind == Kind::wall || (kind == Kind::far_field && is_empty)) return {kind, {}};
    if (kind != Kind::outlet)
      require(given.density, kind == Kind::inlet ? "total_density" : "density");
    require(given.pressure, kind == Kind::inlet ? "total_pressure" : "pressure");
    return {kind, kind == Kind::outlet ? StateFormulas{none, none, given.pressure} : given};
  }

  // Later formulas have higher positions.
  static StateFormulas over(const StateFormulas& old, const StateFormulas& later) {
    return {max(old.density, later.density), max(old.velocity, later.velocity),
            max(old.pressure, later.pressure)};
  }

  [[nodiscard]] std::vector<std::size_t> outer_facets_named(const FlowBoundary& boundary) const {
    std::vector<std::size_t> found = facets_named(mesh_, boundary.name, boundary.place);
    const auto is_outer = [&](std::size_t f) { return mesh_.facet_classes[f].on_boundary; };
    if (std::all_of(found.begin(), found.end(), is_outer)) return found;
    throw Error(fmt::format(
        "{}: some of these facets lie inside the domain, where the gas passes freely; cut the mesh "
        "open along them, or leave them out of the group",
        boundary.place));
  }

  [[noreturn]] void refuse_open(std::size_t facet_class) const {
    const std::array<double, 3>& centre = mesh_.facet_places[facet_class];
    const std::vector<int>& tags = mesh_.facet_classes[facet_class].tags;
    std::string name = tags.empty() ? "all" : std::to_string(tags[0]);
    if (!tags.empty() && mesh_.boundary_names.count(tags[0]) > 0)
      name = mesh_.boundary_names.at(tags[0]);
    throw Error(fmt::format(
        "{}: the boundary at {} has no condition; add [boundary.{}] with kind = \"wall\", "
        "\"far-field\", \"state\", \"inlet\" or \"outlet\"",
        problem_.place, describe_point(centre.data(), mesh_.dimension), name));
  }

  const FlowProblem& problem_;
  const MeshMetadata& mesh_;
  std::vector<Formula>& formulas_;
  StateFormulas at_rest_;
};

}  // namespace

BoundFlow::BoundFlow(const FlowProblem& problem, const MeshMetadata& mesh)
    : gamma(problem.gamma),
      shapes(shapes_of(problem), mesh, problem.place),
      probes(problem.probes) {
  for (Probe& probe : probes) probe.name = printable(probe.name);
  check_probes(probes, mesh.dimension);
  for (const auto& [name, classes] : classes_by_group(mesh))
    groups.emplace(printable(name), classes);
  if (!(gamma > 1 && is_finite(gamma))) {
    throw Error(problem.place + ": gamma is out of range; make it more than 1");
  }
  FlowBinder binder(problem, mesh, formulas);
  regions = to_device("coppice::solvers::flow_regions", binder.bind_regions());
  initial_formulas = static_cast<Index>(formulas.size());
  conditions = to_device("coppice::solvers::flow_conditions", binder.bind_boundaries());
  has_timed_boundary = std::any_of(formulas.begin() + initial_formulas, formulas.end(),
                                   [](const Formula& formula) { return formula.has_time(); });
  if (problem.exact_density.empty()) return;
  exact_density =
      append_formulas(formulas, problem.exact_density, 1, mesh.dimension, problem.place);
}

std::vector<Formula> BoundFlow::formulas_at(double time) const {
  std::vector<Formula> result = formulas;
  for (std::size_t k = initial_formulas; k < result.size(); ++k)
    result[k] = result[k].at_time(time);
  return result;
}

}  // namespace coppice::detail
