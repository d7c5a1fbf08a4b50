// The facets that have conditions, with their data at the points of a rule.
#pragma once

#include <coppice/solvers/elliptic/detail/high_order/space.hpp>
#include <coppice/solvers/elliptic/detail/material.hpp>

namespace coppice::detail {

/// Those of the cells of one degree. Facets are items here, cell by cell. An inner one comes up
/// from both sides.
template <int D, int B>
struct ConditionFacets {
  FacetElement element;
  MinimumRule<D> minimum_rule;
  Array<Index> first_items;  ///< For each of the group's cells.
  Array<Incidence> facets;   ///< Each lies opposite that one of its cell's sorted corners.
  Array<Index> nodes;        ///< The items' rows.
  /// At each point: a component's Dirichlet value, or else the rest of its condition times the
  /// facet's measure there.
  Array<NaturalData<B>> data;
  Array<double> shares;  ///< Of each item in the natural terms: 0, 1, or a half if it is inner.
  Array<Tuple<Index, 3>> dirichlet;  ///< See FacetData.

  /// Bad values of formulas go to the checks.
  static ConditionFacets of(const Space<D>& space, const DegreeGroup<D>& whole,
                            const ProblemData& problem, const ValueChecks& checks);

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const NaturalData<B>& at(Index item, int point) const {
    return data(static_cast<std::size_t>(item) * element.points.rows + point);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION const Index* row(Index item) const {
    return &nodes(static_cast<std::size_t>(item) * element.size);
  }

  /// For the terms of one item.
  template <Conform Change>
  KOKKOS_FORCEINLINE_FUNCTION void conform(Index item, double* terms) const {
    if (!minimum_rule.constrains(facets(item).cell())) return;
    const std::uint8_t* const places = element.places + facets(item).corner() * element.size;
    double in_cell[most_nodes<D>];
    for (int i = 0; i < element.size; ++i) in_cell[places[i]] = terms[i];
    minimum_rule.template apply<Change, 1>(facets(item).cell(), ~(1U << facets(item).corner()),
                                           in_cell);
    for (int i = 0; i < element.size; ++i) terms[i] = in_cell[places[i]];
  }

  /// The item's coefficients of one component of a vector.
  KOKKOS_FORCEINLINE_FUNCTION void gather(Index item, const Array<double>& u, int c,
                                          double* x) const {
    for (int i = 0; i < element.size; ++i) x[i] = u(row(item)[i] * B + c);
    conform<Conform::expand>(item, x);
  }

  /// Sets values[q] to the sum of table(q, i) * coefficients[i].
  KOKKOS_FORCEINLINE_FUNCTION static void evaluate(const Table& table, const double* coefficients,
                                                   double* __restrict__ values) {
    for (int q = 0; q < table.rows; ++q) values[q] = 0;
    for (int i = 0; i < table.columns; ++i) {
      const double factor = coefficients[i];
      for (int q = 0; q < table.rows; ++q) values[q] += table(q, i) * factor;
    }
  }

  /// The item's share of the integrals of density(point) times each function, or its square.
  template <class Density>
  KOKKOS_FORCEINLINE_FUNCTION void integrate(Index item, const Density& density, double* terms,
                                             bool is_squared = false) const {
    for (int i = 0; i < element.size; ++i) terms[i] = 0;
    for (int q = 0; shares(item) > 0 && q < element.points.rows; ++q) {
      const double weighted = shares(item) * element.points(q, D) * density(q);
      for (int i = 0; i < element.size; ++i) {
        terms[i] += weighted * element.values(q, i) * (is_squared ? element.values(q, i) : 1);
      }
    }
  }

  /// Replaces one component's coefficients by their product with the item's Robin matrix.
  KOKKOS_FORCEINLINE_FUNCTION void apply(Index item, double* terms) const {
    double values[most_facet_points<D>];
    evaluate(element.values, terms, values);
    integrate(
        item, [&](int q) { return at(item, q).c * values[q]; }, terms);
  }
};

}  // namespace coppice::detail
