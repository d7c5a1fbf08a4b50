// The syntax of an Abaqus input file: keyword lines with parameters, each followed by data lines.
#pragma once

#include <coppice/mesh/io/detail/scanner.hpp>

#include <map>
#include <vector>

namespace coppice::detail {

class AbaqusDeck {
 public:
  /// The contents must outlive this.
  AbaqusDeck(const std::string& source, std::string_view contents) : in_(source, contents) {}

  /// Moves to the next keyword line, past any data. False at the end of the file.
  bool next_keyword();

  /// In lower case and without blanks, as the names of parameters are too.
  [[nodiscard]] const std::string& keyword() const { return keyword_; }
  [[nodiscard]] bool has(const std::string& name) const { return parameters_.count(name) > 0; }
  /// Empty if it is missing.
  [[nodiscard]] std::string parameter(const std::string& name) const;
  /// Throws Error for a parameter that is not among these, of which each is followed by a space.
  void allow_only(std::string_view names) const;

  /// Moves to the keyword's next data line. False if there is none.
  bool next_line();

  /// Without quotes, and without the empty one after a last comma.
  [[nodiscard]] const std::vector<std::string_view>& fields() const { return fields_; }
  [[nodiscard]] bool ends_in_comma() const { return ends_in_comma_; }

  static bool is_number(std::string_view field);
  [[nodiscard]] std::int64_t whole(std::string_view field) const;
  [[nodiscard]] double real(std::string_view field) const;

  /// Whether a comment so far is the one that Gmsh writes.
  [[nodiscard]] bool is_from_gmsh() const { return is_from_gmsh_; }
  [[nodiscard]] const Scanner& place() const { return in_; }

 private:
  char next_letter();
  void split_line();

  Scanner in_;
  std::string keyword_;
  std::map<std::string, std::string> parameters_;
  std::vector<std::string_view> fields_;
  bool ends_in_comma_ = false;
  bool is_from_gmsh_ = false;
};

}  // namespace coppice::detail
