// Points at which a solution is read off, and the results by name.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace coppice {

struct Probe {
  std::string name;
  std::vector<double> at;         ///< A coordinate for each axis of the mesh.
  std::string place = "problem";  ///< Starts messages about it.
};

/// By the name of a probe or a boundary, and then by that of a quantity, as in
/// probes.at("tip").at("u")[1]. A scalar has one value. docs/results.md lists the quantities.
using NamedResults = std::map<std::string, std::map<std::string, std::vector<double>>>;

}  // namespace coppice
