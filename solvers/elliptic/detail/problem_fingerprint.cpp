#include <coppice/solvers/elliptic/detail/problem_fingerprint.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

void add_lines(const FingerprintLines& lines, const Coefficients& given) {
  lines.add_formulas("diffusion", given.diffusion);
  lines.add_formulas("convection", given.convection);
  lines.add_formulas("reaction", given.reaction);
  lines.add_formulas("source", given.source);
  lines.add_formulas("young", given.young);
  lines.add_formulas("poisson", given.poisson);
}

std::uint64_t hash_of_entities(const MeshMetadata& mesh, const std::vector<std::size_t>& classes) {
  std::uint64_t hash = 0;
  for (const auto& [ends, kind] : mesh.tagged.entities) {
    if (std::count(classes.begin(), classes.end(), kind) > 0)
      hash += mix(pack_pair(ends[0], ends[1]));
  }
  return hash;
}

}  // namespace

std::string fingerprint(const Problem& problem, const MeshMetadata& mesh, bool is_sequence) {
  constexpr std::array kinds = {"dirichlet", "flux", "pressure", "shape"};
  std::string text = "run: solve\n";
  const FingerprintLines top{text, ""};
  top.add("time", is_sequence ? "sequence" : "none");
  top.add("equation.kind", problem.kind == Equation::scalar ? "scalar" : "elasticity");
  if (problem.plane == Plane::stress) top.add("equation.plane", "stress");
  add_lines({text, "equation."}, problem.equation);
  for (const Region& region : problem.regions) {
    add_lines({text, "region." + region.name + "."}, region.coefficients);
  }
  for (const Boundary& boundary : problem.boundaries) {
    const FingerprintLines lines{text, "boundary." + boundary.name + "."};
    lines.add_formulas(kinds[static_cast<std::size_t>(boundary.kind)], boundary.value);
    lines.add_formulas("robin", boundary.robin);
    if (boundary.free_components != 0) lines.add("free", std::to_string(boundary.free_components));
    if (const auto classes = entities_of(boundary, mesh))
      lines.add("vertices", fmt::format("{:016x}", hash_of_entities(mesh, *classes)));
  }
  return text;
}

}  // namespace coppice::detail
