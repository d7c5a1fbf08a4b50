#include <coppice/solvers/detail/restart/fingerprint.hpp>

#include <coppice/mesh/io/detail/names.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

namespace coppice::detail {
namespace {

constexpr std::array op_names = {
    "",    "x",    "y",   "z",    "r",    "theta", "t",    "lambda", "negate", "square",
    "sin", "cos",  "tan", "asin", "acos", "atan",  "sinh", "cosh",   "tanh",   "exp",
    "log", "sqrt", "abs", "+",    "-",    "*",     "/",    "^",      "atan2",  "min",
    "max", "<",    "<=",  ">",    ">=",   "==",    "!=",   "&&",     "||",     "if"};
static_assert(op_names.size() == static_cast<std::size_t>(Op::choose) + 1);

// The lines of one table of a case.
struct Lines {
  std::string& text;
  std::string table;

  template <class Value>
  void add(std::string_view item, const Value& value) const {
    text += fmt::format("{}{}: {}\n", printable(table), item, value);
  }

  void add(std::string_view item, const Formulas& formulas) const {
    std::string value;
    for (const Formula& formula : formulas) {
      if (!value.empty()) value += ",";
      for (const Instruction& step : formula.source()) {
        if (!value.empty()) value += " ";
        value += step.op == Op::constant ? fmt::format("{:.12g}", step.constant + 0.0)
                                         : op_names[static_cast<std::size_t>(step.op)];
      }
    }
    if (!formulas.empty()) add(item, value);
  }

  void add(const Coefficients& c) const {
    add("diffusion", c.diffusion);
    add("convection", c.convection);
    add("reaction", c.reaction);
    add("source", c.source);
    add("young", c.young);
    add("poisson", c.poisson);
  }

  void add(const GasState& state) const {
    add("density", state.density);
    add("velocity", state.velocity);
    add("pressure", state.pressure);
  }
};

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

}  // namespace

std::string fingerprint(const Problem& problem, bool is_sequence) {
  constexpr std::array kinds = {"dirichlet", "flux", "pressure", "shape"};
  std::string text = "run: solve\n";
  const Lines top{text, ""};
  top.add("time", is_sequence ? "sequence" : "none");
  top.add("equation.kind", problem.kind == Equation::scalar ? "scalar" : "elasticity");
  if (problem.plane == Plane::stress) top.add("equation.plane", "stress");
  Lines{text, "equation."}.add(problem.equation);
  for (const Region& region : problem.regions) {
    Lines{text, "region." + region.name + "."}.add(region.coefficients);
  }
  for (const Boundary& boundary : problem.boundaries) {
    const Lines lines{text, "boundary." + boundary.name + "."};
    lines.add(kinds[static_cast<std::size_t>(boundary.kind)], boundary.value);
    lines.add("robin", boundary.robin);
    if (boundary.free_components != 0) lines.add("free", boundary.free_components);
  }
  return text;
}

std::string fingerprint(const FlowProblem& problem, const FlowOptions& options) {
  std::string text = "run: flow\n";
  const Lines top{text, ""};
  top.add("time", options.end ? "transient" : "steady");
  top.add("degree", options.degree);
  top.add("gas.gamma", Formulas(problem.gamma));
  Lines{text, "initial."}.add(problem.initial);
  for (const FlowRegion& region : problem.regions) {
    Lines{text, "region." + region.name + "."}.add(region.initial);
  }
  for (const FlowBoundary& boundary : problem.boundaries) {
    const Lines lines{text, "boundary." + boundary.name + "."};
    if (boundary.kind)
      lines.add("kind", FlowBoundary::kind_names[static_cast<std::size_t>(*boundary.kind)]);
    lines.add(boundary.state);
    lines.add("shape", boundary.shape);
  }
  return text;
}

void check_fingerprint(const Records& records, const std::string& source,
                       const std::string& given) {
  const auto found = records.texts.find("problem");
  const std::string stored = found == records.texts.end() ? "" : found->second;
  if (stored == given) return;
  const std::vector<std::string> then = lines_of(stored);
  const std::vector<std::string> now = lines_of(given);
  const auto [old_line, new_line] = std::mismatch(then.begin(), then.end(), now.begin(), now.end());
  const auto shown = [](auto line, auto end) {
    return line == end ? "nothing more" : "'" + printable(line->substr(0, 80)) + "'";
  };
  throw Error(
      fmt::format("{}: the checkpoint is for another equation: it has {} where this case has "
                  "{}; name the case that the run began with, or start without --restart",
                  source, shown(old_line, then.end()), shown(new_line, now.end())));
}

}  // namespace coppice::detail
