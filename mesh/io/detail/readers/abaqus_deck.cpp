#include <coppice/mesh/io/detail/readers/abaqus_deck.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace coppice::detail {
namespace {

std::string as_keyword(std::string_view text) {
  std::string word = lower_case(trimmed(text));
  word.erase(std::remove(word.begin(), word.end(), ' '), word.end());
  return word;
}

}  // namespace

// The first of the next line that is no comment, or a line end if there is none.
char AbaqusDeck::next_letter() {
  while (!in_.at_end() && in_.ahead().substr(0, 2) == "**") {
    if (in_.rest_of_line().find("* E L E M E N T S *") != std::string_view::npos)
      is_from_gmsh_ = true;
  }
  return in_.at_end() ? '\n' : in_.ahead()[0];
}

void AbaqusDeck::split_line() {
  const std::string_view line = in_.rest_of_line();
  fields_.clear();
  bool is_quoted = false;
  std::size_t start = 0;
  for (std::size_t at = 0; at < line.size(); ++at) {
    if (line[at] == '"') is_quoted = !is_quoted;
    if (line[at] != ',' || is_quoted) continue;
    fields_.push_back(unquoted(line.substr(start, at - start)));
    start = at + 1;
  }
  ends_in_comma_ = start == line.size();
  if (!ends_in_comma_) fields_.push_back(unquoted(line.substr(start)));
}

bool AbaqusDeck::next_line() {
  if (const char letter = next_letter(); letter == '*' || letter == '\n') return false;
  split_line();
  return true;
}

bool AbaqusDeck::next_keyword() {
  while (next_line()) continue;
  if (in_.at_end()) return false;
  split_line();
  keyword_ = as_keyword(fields_[0].substr(1));
  in_.enter(excerpt(fields_[0]));
  fields_.erase(fields_.begin());
  parameters_.clear();
  do {
    for (const std::string_view field : fields_) {
      const std::size_t sign = field.find('=');
      parameters_[as_keyword(field.substr(0, sign))] =
          sign == std::string_view::npos ? "" : unquoted(field.substr(sign + 1));
    }
  } while (ends_in_comma_ && std::isalpha(static_cast<unsigned char>(next_letter())) != 0 &&
           next_line());
  return true;
}

std::string AbaqusDeck::parameter(const std::string& name) const {
  return has(name) ? parameters_.at(name) : "";
}

void AbaqusDeck::allow_only(std::string_view names) const {
  for (const auto& entry : parameters_) {
    if ((" " + std::string(names)).find(" " + entry.first + " ") != std::string::npos) continue;
    in_.fail(
        fmt::format("the parameter '{}' of *{} is not supported; list the nodes, elements and "
                    "sets plainly in this file",
                    excerpt(entry.first), keyword_));
  }
}

bool AbaqusDeck::is_number(std::string_view field) {
  return !field.empty() && field.find_first_not_of("0123456789") == std::string_view::npos;
}

std::int64_t AbaqusDeck::whole(std::string_view field) const {
  std::int32_t value = 0;
  if (!is_number(field) ||
      std::from_chars(field.data(), field.data() + field.size(), value).ec != std::errc()) {
    in_.fail(
        fmt::format("found '{}' where *{} needs a whole number; correct it, and put commas "
                    "between the numbers",
                    excerpt(field), keyword_));
  }
  return value;
}

double AbaqusDeck::real(std::string_view field) const {
  return field.empty() ? 0 : in_.fortran_real(field);
}

}  // namespace coppice::detail
