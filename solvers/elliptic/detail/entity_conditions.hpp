// Loads and Dirichlet values on physical points and curves, at any degree.
#pragma once

#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/forest/tagged_entities.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// The rule for a load along an edge.
inline Table edge_rule(int degree) {
  return gauss_table<1>(degree + 1);
}

/// The thread of each vertex sets that vertex's unknowns, and those inside the edges that it leads.
/// `Basis` tells which those are, for an incidence:
/// - `map(cell)` is the cell's geometry, and `degree` the basis's;
/// - `for_nodes(incidence, visit)` calls visit(owned node, place in the cell's basis);
/// - `value(incidence, place, share)` is that function's, at a share of the way along the edge;
/// - `coefficient(incidence, place, f)` is its coefficient in the interpolant of f(share).
template <int D, int B, class Basis>
struct EntityConditions {
  Basis basis;
  ProblemData problem;
  Ragged<TaggedIncidence> stars;

  /// Bad values of formulas go to the checks.
  void add_loads(const ValueChecks& checks, const Array<double>& load) const {
    const EntityConditions self = *this;
    const Table rule = edge_rule(basis.degree);
    for_each(
        "coppice::solvers::entity_loads", length(stars.offsets) - 1, KOKKOS_LAMBDA(Index v) {
          for (Index i = self.stars.begin(v); i < self.stars.end(v); ++i) {
            const TaggedIncidence here = self.stars.entries(i);
            const Index flux = self.problem.on_entities(here.kind).flux;
            if (flux == none) continue;
            const CellMap<D> map = self.basis.map(here.cell);
            here.integrate(map, rule, [&](double share, double weight) {
              for (int c = 0; c < B; ++c) {
                const double g = self.problem.value(flux + c, map.point(here.at<D>(share)), checks);
                self.basis.for_nodes(here, [&](Index node, int place) {
                  load(node * B + c) += weight * g * self.basis.value(here, place, share);
                });
              }
            });
          }
        });
  }

  /// They replace those of the facets. Of two curves the later formula wins, and a point over both.
  void impose_dirichlet(const ValueChecks& checks, const Array<double>& u,
                        const Array<std::uint8_t>& fixed) const {
    const EntityConditions self = *this;
    for_each(
        "coppice::solvers::entity_values", length(stars.offsets) - 1, KOKKOS_LAMBDA(Index v) {
          for (int c = 0; c < B; ++c) {
            Index latest = none;
            for (Index i = self.stars.begin(v); i < self.stars.end(v); ++i) {
              const TaggedIncidence here = self.stars.entries(i);
              const Index formula = self.problem.on_entities(here.kind).dirichlet[c];
              if (formula == none) continue;
              const bool sets_vertex = here.is_point() || formula > latest;
              latest = max(latest, formula);
              const CellMap<D> map = self.basis.map(here.cell);
              self.basis.for_nodes(here, [&](Index node, int place) {
                if (place <= D && !sets_vertex) return;
                fixed(node * B + c) = 1;
                u(node * B + c) = self.basis.coefficient(here, place, [&](double share) {
                  return self.problem.value(formula, map.point(here.at<D>(share)), checks);
                });
              });
            }
          }
        });
  }
};

}  // namespace coppice::detail
