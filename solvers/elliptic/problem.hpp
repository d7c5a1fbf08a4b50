// An elliptic problem, with its data by region and boundary. docs/case-files.md explains each item.
#pragma once

#include <coppice/kernels/formula/formula_list.hpp>
#include <coppice/mesh/input/probe.hpp>

namespace coppice {

enum class Equation {
  scalar,     ///< -div(diffusion grad u) + convection . grad u + reaction u = source
  elasticity  ///< -div(stress) = source, for the displacement u of an isotropic solid
};

/// What a 2-D elastic body is a model of.
enum class Plane { strain, stress };

/// What a region leaves unset comes from the equation. Failing that, diffusion is 1, `young` and
/// `poisson` are missing, and the rest is 0.
struct Coefficients {
  Formulas diffusion{};  ///< One formula, the diagonal, or a symmetric matrix.
  Formulas source{};     ///< In elasticity, the force on a unit of volume.
  Formulas exact{};      ///< The true solution, if it is known.
  Formulas convection{};
  Formulas reaction{};
  Formulas young{};
  Formulas poisson{};
};

struct Region {
  std::string name;  ///< A physical name or number.
  Coefficients coefficients;
  std::string place = "problem";  ///< Starts messages about it.
};

/// One statement about a boundary, a physical curve or a physical point. Several may have the same
/// name. On curves and points, `neumann` is a source or a force, for each unit of length or each
/// point, and they take no other kind but `dirichlet`.
struct Boundary {
  enum class Kind {
    dirichlet,  ///< u = value.
    neumann,    ///< flux . n + robin u = value, where the flux is diffusion grad u, or the stress.
    pressure,   ///< In elasticity, a further traction of -value n.
    shape       ///< Vertices are moved to where value = 0.
  };

  /// A physical name or number, or "all" for every boundary facet that no other entry names.
  std::string name;
  Kind kind;
  Formulas value;
  std::string place = "problem";
  Formulas robin{};
  unsigned free_components = 0;  ///< Bit c is set if a Dirichlet value leaves component c free.
  /// 0 if the name is that of points, and 1 of curves. By default it is the highest that has it.
  std::optional<int> dimension{};
};

/// Where entries overlap, Dirichlet data wins over other conditions, and otherwise the later entry.
/// But the value on a point wins over that on a curve, and that over those on facets.
/// Boundary facets that have no condition have no flux.
struct Problem {
  Coefficients equation;
  std::vector<Region> regions;
  std::vector<Boundary> boundaries;
  std::string place = "problem";
  Equation kind = Equation::scalar;
  std::optional<Plane> plane{};  ///< If unset, plane strain, with a notice.
  std::vector<Probe> probes{};
};

}  // namespace coppice
