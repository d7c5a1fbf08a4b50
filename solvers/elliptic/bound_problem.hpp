// A problem with its names resolved against a mesh, in the form that kernels read.
#pragma once

#include <coppice/kernels/formula/formula_table.hpp>
#include <coppice/kernels/formula/value_checks.hpp>
#include <coppice/mesh/geometry/bound_shapes.hpp>
#include <coppice/mesh/input/simplex.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

namespace coppice::detail {

/// Positions in the formula table. A vector or matrix starts at its position.
struct RegionData {
  Index diffusion;
  Index source;
  Index exact;
  Index convection;
  Index reaction;
  Index young;
  Index poisson;
  int diffusion_entries;  ///< 1, D or D^2.
};

/// Positions too, or `none`. Of two Dirichlet values at a vertex, the later formula wins.
struct FacetData {
  Tuple<Index, 3> dirichlet{{none, none, none}};  ///< By component.
  Index flux = none;
  Index robin = none;
  Index pressure = none;
  bool has_condition = false;
  bool on_boundary = false;
};

struct ProblemData {
  FormulaTable formulas;
  Array<RegionData> regions;  ///< By CoarseMesh::regions.
  Array<FacetData> facets;    ///< By CoarseMesh::facet_classes.
  bool is_plane_stress;

  /// The conditions on a class of facets, which may be `none`; null if there are none.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION const FacetData* conditions(Index facet_class) const {
    return facet_class != none && facets(facet_class).has_condition ? &facets(facet_class)
                                                                    : nullptr;
  }

  /// A formula's value, which must be finite.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(Index formula, const Point<D>& p,
                                                    const ValueChecks& checks) const {
    return checks.checked(formulas.evaluate(formula, p), formula, p);
  }
};

struct BoundProblem {
  /// Throws Error for a name that the mesh lacks, a vector of the wrong length, or an elastic body
  /// that nothing holds.
  BoundProblem(const Problem& problem, const CoarseMesh& mesh);

  ProblemData data;
  BoundShapes shapes;
  std::vector<Formula> formulas;
  std::string place;
  std::vector<std::string> notices;
  int components;  ///< Of u.

  // Whether any region has it.
  bool has_source = false;
  bool has_convection = false;
  bool has_reaction = false;
  bool has_robin = false;
  bool has_matrix_diffusion = false;
  bool has_varying_material = false;  ///< Diffusion or moduli that depend on the position.
  bool has_varying_reaction = false;
  bool has_uniform_diffusion = true;  ///< One number in all.
  bool has_exact = true;              ///< In every region.
  /// Whether the sources and fluxes are integrated without error, over a domain that stays the
  /// same.
  bool has_exact_loads = true;

  /// For each of the coarse mesh's pieces, whether no boundary holds it. Empty if all are held.
  std::vector<bool> is_loose;
};

}  // namespace coppice::detail
