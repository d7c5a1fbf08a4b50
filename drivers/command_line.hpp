// The options of the coppice command.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace coppice::drivers {

/// What is unset was not given, and is left to the case file.
struct Options {
  enum class Command { help, bad_usage, solve, refine, info };

  Command command = Command::help;
  std::string message;  ///< The help, or what is wrong with the usage.

  std::string input;  ///< The case file of solve, or the mesh of the others.
  int threads = 0;
  std::optional<std::string> report;
  std::vector<std::string> outputs;
  std::optional<int> steps;
  bool uniform = false;
  std::optional<std::string> refinement;

  std::optional<std::string> mesh;
  std::optional<std::int64_t> max_dofs;
  std::optional<double> tol;
  std::optional<double> rtol;
  std::optional<std::string> estimator;
  std::string errors = "last";

  std::optional<std::string> surface;
  std::optional<std::string> where;
};

/// Prints nothing and throws nothing, as it runs before the ranks know who is to speak.
Options parse_command_line(int argc, const char* const* argv);

}  // namespace coppice::drivers
