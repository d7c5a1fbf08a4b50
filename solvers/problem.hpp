// The problem -div(diffusion grad u) = source, with its data by region and boundary.
#pragma once

#include <coppice/solvers/formula.hpp>

namespace coppice {

/// What is left unset comes from the equation, and failing that is diffusion 1 and source 0.
struct Coefficients {
  std::optional<Formula> diffusion;
  std::optional<Formula> source;
  std::optional<Formula> exact;  ///< The true solution, if it is known.
};

struct Region {
  std::string name;  ///< A physical name or number.
  Coefficients coefficients;
  std::string place = "problem";  ///< Starts messages about it.
};

struct Boundary {
  enum class Kind {
    dirichlet,  ///< u = value.
    neumann     ///< (diffusion grad u) . n = value.
  };

  /// A physical name or number, or "all" for every boundary facet that no other entry covers.
  std::string name;
  Kind kind;
  Formula value;
  std::string place = "problem";
};

/// Where entries overlap, Dirichlet data wins over Neumann data, and otherwise the later entry.
/// Boundary facets that no entry covers have no flux.
struct Problem {
  Coefficients equation;
  std::vector<Region> regions;
  std::vector<Boundary> boundaries;
  std::string place = "problem";
};

}  // namespace coppice
