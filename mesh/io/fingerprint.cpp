#include <coppice/mesh/io/fingerprint.hpp>

#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

namespace coppice::detail {
namespace {

constexpr std::array op_names = {
    "",       "x",    "y",   "z",     "r",    "theta", "t",     "lambda", "negate",
    "square", "sin",  "cos", "tan",   "asin", "acos",  "atan",  "sinh",   "cosh",
    "tanh",   "exp",  "log", "sqrt",  "abs",  "asinh", "acosh", "atanh",  "log10",
    "log2",   "cbrt", "erf", "floor", "ceil", "round", "sign",  "+",      "-",
    "*",      "/",    "^",   "atan2", "min",  "max",   "hypot", "mod",    "<",
    "<=",     ">",    ">=",  "==",    "!=",   "&&",    "||",    "if"};
static_assert(op_names.size() == static_cast<std::size_t>(Op::choose) + 1);

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

}  // namespace

void FingerprintLines::add(std::string_view item, const std::string& value) const {
  text += fmt::format("{}{}: {}\n", printable(table), item, value);
}

void FingerprintLines::add_formulas(std::string_view item, const Formulas& formulas) const {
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
