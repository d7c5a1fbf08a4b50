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

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has_dirichlet() const {
    return max(max(dirichlet[0], dirichlet[1]), dirichlet[2]) != none;
  }
};

struct ProblemData {
  FormulaTable formulas;
  Array<RegionData> regions;  ///< By MeshMetadata::regions, and then those of softened blocks.
  Array<FacetData>
      facets;  ///< By MeshMetadata::facet_classes, and then by TaggedEntities::classes.
  Index facet_classes;
  bool is_plane_stress;
  Array<Index> block_regions{};  ///< For each block, if any are softened; see soften_blocks.

  /// The one that a cell takes its law from.
  template <class Cells>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION const RegionData& material(const Cells& cells,
                                                                  Index cell) const {
    return regions(length(block_regions) > 0 ? block_regions(cells.block(cell))
                                             : cells.region(cell));
  }

  /// The conditions on a class of facets, which may be `none`; null if there are none.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION const FacetData* conditions(Index facet_class) const {
    return facet_class != none && facets(facet_class).has_condition ? &facets(facet_class)
                                                                    : nullptr;
  }

  /// Those on a class of tagged vertices or edges.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION const FacetData& on_entities(Index kind) const {
    return facets(facet_classes + kind);
  }

  /// A formula's value, which must be finite.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(Index formula, const Point<D>& p,
                                                    const ValueChecks& checks) const {
    return checks.checked(formulas.evaluate(formula, p), formula, p);
  }
};

/// The positions in TaggedEntities::classes that a statement is about, unless it is about facets.
/// Throws Error for a name that the mesh lacks.
std::optional<std::vector<std::size_t>> entities_of(const Boundary& boundary,
                                                    const MeshMetadata& mesh);

struct BoundProblem {
  /// Throws Error for a name that the mesh lacks, a vector of the wrong length, a pressure that has
  /// no side, or an elastic body that nothing holds. See soften_blocks for `may_soften`.
  BoundProblem(const Problem& problem, const MeshMetadata& mesh, bool may_soften = true);

  ProblemData data;
  BoundShapes shapes;
  std::vector<Formula> formulas;
  std::string place;
  std::vector<std::string> notices;
  std::vector<Warning> warnings;
  int components;  ///< Of u.
  /// The most that any block is stiffer than what holds it, after softening.
  double floating_contrast = 1;
  double least_softened = HUGE_VAL;  ///< The least stiffness that softening has given.

  // Whether any region has it.
  bool has_source = false;
  bool has_convection = false;
  bool has_reaction = false;
  bool has_robin = false;
  bool has_matrix_diffusion = false;
  bool has_varying_material = false;  ///< Diffusion or moduli that depend on the position.
  bool has_varying_reaction = false;
  bool has_varying_source = false;
  bool has_varying_conditions = false;  ///< Values, fluxes or pressures.
  bool has_uniform_diffusion = true;    ///< One number in all.
  bool has_exact = true;                ///< In every region.
  /// Whether the sources and fluxes are integrated without error, over a domain that stays the
  /// same.
  bool has_exact_loads = true;

  /// For each of the coarse mesh's pieces, whether no boundary holds it. Empty if all are held.
  std::vector<bool> is_loose;

  /// The ends of the points and edges that have conditions. The solution is singular there.
  std::vector<std::array<std::array<double, 3>, 2>> singular_entities;
  std::vector<Probe> probes;
  /// The positions in ProblemData::facets of each group that has results.
  std::map<std::string, std::vector<Index>> groups;
};

}  // namespace coppice::detail
