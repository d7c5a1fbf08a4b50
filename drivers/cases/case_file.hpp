// Case files; docs/case-files.md and docs/flow.md describe them.
#pragma once

#include <coppice/mesh/forest/refinement.hpp>
#include <coppice/mesh/generate/recipe.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>
#include <coppice/solvers/elliptic/problem.hpp>
#include <coppice/solvers/flow/flow_problem.hpp>

#include <filesystem>

namespace coppice::drivers {

struct CaseMesh {
  std::optional<std::filesystem::path> mesh;
  std::optional<MeshRecipe> recipe;            ///< Counts only if there is no file.
  std::optional<std::filesystem::path> start;  ///< A partition of that mesh.
  Refinement refinement = Refinement::newest_vertex;
};

struct Case : CaseMesh {
  Problem problem;
  AdaptOptions adapt;
  std::vector<double> times;  ///< Empty unless it is a sequence.
};

struct FlowCase : CaseMesh {
  FlowProblem problem;
  FlowOptions options;
  bool is_steady = false;
};

constexpr int most_case_bytes = 1 << 20;

// `path` names the file in messages, and the mesh is relative to it. All throw Error.
bool is_flow_case(std::string_view text, const std::filesystem::path& path);

Case parse_case(std::string_view text, const std::filesystem::path& path);
FlowCase parse_flow_case(std::string_view text, const std::filesystem::path& path);

}  // namespace coppice::drivers
