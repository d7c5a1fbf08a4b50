#include <coppice/solvers/detail/bound_problem.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace coppice::detail {
namespace {

// The physical groups of one dimension that have cells or facets.
struct Groups {
  const char* kind;
  const std::string& source;
  const std::map<int, std::string>& names;
  std::set<int> tags;

  // The tags with this name or, failing that, this number.
  [[nodiscard]] std::set<int> find(const std::string& name, const std::string& place,
                                   std::vector<std::string> known = {}) const {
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
    for (const int tag : tags) known.push_back(std::to_string(tag));
    throw Error(
        fmt::format("{}: {} has no {} '{}'. {}", place, source, kind, name, suggest(name, known)));
  }
};

bool overlap(const std::vector<int>& tags, const std::set<int>& chosen) {
  return std::any_of(tags.begin(), tags.end(), [&](int tag) { return chosen.count(tag) > 0; });
}

Index append(std::vector<Formula>& formulas, const Formula& formula) {
  formulas.push_back(formula);
  return static_cast<Index>(formulas.size()) - 1;
}

std::vector<RegionData> bind_regions(const Problem& problem, const CoarseMesh& mesh,
                                     std::vector<Formula>& formulas) {
  std::vector<RegionData> regions(mesh.regions.size(),
                                  {append(formulas, 1), append(formulas, 0), none});
  const auto assign = [&](const Coefficients& given, const auto& applies) {
    for (const auto& [formula, field] : {std::pair{&given.diffusion, &RegionData::diffusion},
                                         std::pair{&given.source, &RegionData::source},
                                         std::pair{&given.exact, &RegionData::exact}}) {
      if (!formula->has_value()) continue;
      const Index position = append(formulas, **formula);
      for (std::size_t r = 0; r < regions.size(); ++r) {
        if (applies(mesh.regions[r])) regions[r].*field = position;
      }
    }
  };
  assign(problem.equation, [](const std::vector<int>&) { return true; });

  Groups groups{"region", mesh.source, mesh.region_names, {}};
  for (const std::vector<int>& tags : mesh.regions) groups.tags.insert(tags.begin(), tags.end());
  for (const Region& region : problem.regions) {
    const std::set<int> chosen = groups.find(region.name, region.place);
    assign(region.coefficients,
           [&](const std::vector<int>& tags) { return overlap(tags, chosen); });
  }
  return regions;
}

std::vector<FacetData> bind_facets(const Problem& problem, const CoarseMesh& mesh,
                                   std::vector<Formula>& formulas) {
  Groups groups{"boundary", mesh.source, mesh.boundary_names, {}};
  for (const FacetClass& facets : mesh.facet_classes) {
    groups.tags.insert(facets.tags.begin(), facets.tags.end());
  }
  // "all" gets the first formula, so that it gives way at vertices too.
  FacetData fallback{none, false, false};
  for (const Boundary& boundary : problem.boundaries) {
    if (boundary.name != "all") continue;
    fallback = {append(formulas, boundary.value), boundary.kind == Boundary::Kind::dirichlet,
                false};
  }
  std::vector<FacetData> facets(mesh.facet_classes.size(), {none, false, false});
  for (const Boundary& boundary : problem.boundaries) {
    if (boundary.name == "all") continue;
    const std::set<int> chosen = groups.find(boundary.name, boundary.place, {"all"});
    const FacetData data{append(formulas, boundary.value),
                         boundary.kind == Boundary::Kind::dirichlet, false};
    for (std::size_t f = 0; f < facets.size(); ++f) {
      const bool gives_way = facets[f].is_dirichlet && !data.is_dirichlet;
      if (overlap(mesh.facet_classes[f].tags, chosen) && !gives_way) facets[f] = data;
    }
  }
  for (std::size_t f = 0; f < facets.size(); ++f) {
    const bool on_boundary = mesh.facet_classes[f].on_boundary;
    if (facets[f].formula == none && on_boundary) facets[f] = fallback;
    facets[f].on_boundary = on_boundary;
  }
  return facets;
}

void check_held(const Problem& problem, const CoarseMesh& mesh,
                const std::vector<FacetData>& facets) {
  const auto is_dirichlet = [&](Index kind) { return facets[kind].is_dirichlet; };
  for (const MeshPiece& piece : mesh.pieces) {
    if (std::any_of(piece.facet_classes.begin(), piece.facet_classes.end(), is_dirichlet)) continue;
    const std::string where = describe_point(piece.inner_point.data(), mesh.dimension);
    throw Error(fmt::format(
        "{}: {} has no Dirichlet boundary, so the solution is not unique; give "
        "one of its boundaries a 'dirichlet' value",
        problem.place,
        mesh.pieces.size() == 1 ? "the domain" : "the piece of the domain at " + where));
  }
}

}  // namespace

BoundProblem::BoundProblem(const Problem& problem, const CoarseMesh& mesh) {
  const std::vector<RegionData> regions = bind_regions(problem, mesh, formulas);
  const std::vector<FacetData> facets = bind_facets(problem, mesh, formulas);
  check_held(problem, mesh, facets);
  for (const RegionData& region : regions) {
    has_source = has_source || formulas[region.source].constant() != 0.0;
    has_varying_diffusion = has_varying_diffusion || !formulas[region.diffusion].constant();
    has_uniform_diffusion =
        has_uniform_diffusion && !has_varying_diffusion &&
        formulas[region.diffusion].constant() == formulas[regions[0].diffusion].constant();
    has_exact = has_exact && region.exact != none;
  }
  data = {FormulaTable(formulas), to_device("coppice::solvers::region_data", regions),
          to_device("coppice::solvers::facet_data", facets)};
}

Complaints::Complaints()
    : first_(filled("coppice::solvers::complaint", 1, Complaint{none, 0, {}})) {}

void Complaints::raise(const Communicator& comm, const std::vector<Formula>& formulas,
                       int dimension) const {
  comm.together([&] {
    const Complaint first = read(first_, 0);
    if (first.formula == none) return;
    throw Error(
        fmt::format("{}: the value at {} is {}; make it {} there", formulas[first.formula].place(),
                    describe_point(first.point.values, dimension),
                    std::isnan(first.value) ? "not a number" : fmt::format("{:g}", first.value),
                    is_finite(first.value) ? "positive" : "finite"));
  });
}

}  // namespace coppice::detail
