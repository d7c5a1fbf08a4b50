#include <coppice/solvers/elliptic/detail/high_order/operator.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/elliptic/detail/high_order/entity_basis.hpp>

namespace coppice::detail {
namespace {

template <int D, int B>
void add_cell_products(const CellGroup<D, B>& group, const CellSums& sums, std::size_t g,
                       const Array<double>& x, const Array<double>& y) {
  sums.add<B>(
      "coppice::solvers::apply_cells", g, y,
      KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<B>& sink) {
        const BatchItems items(batch, length(group.cells));
        Batch values[B * most_nodes<D>];
        group.gather(items, x, values);
        group.apply(batch, values);
        group.template conform<Conform::condense>(items, values);
        sink.add(items, values);
      });
}

template <int D, int B>
void add_products_in_halves(const CellGroup<D, B>& group, const CellSums& sums, std::size_t g,
                            const Array<double>& x, const Array<double>& y) {
  sums.add<B>(
      "coppice::solvers::apply_cells", g, y,
      KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<B>& sink) {
        const BatchItems items(batch, length(group.cells));
        Batch values[B * most_nodes<D>];
        group.gather(items, x, values, true);
        group.apply_in_halves(batch, values);
        group.template conform<Conform::condense>(items, values, true);
        sink.add(items, values, group.element.halves.places);
      });
}

// find(facets, item, component, terms) gives a facet's terms.
template <int D, int B, class Find>
void add_facet_terms(const char* label, const Operator<D, B>& op, const Array<double>& y,
                     const Find& find) {
  for (std::size_t g = 0; g < op.facets.size(); ++g) {
    const ConditionFacets<D, B>& facets = op.facets[g];
    op.facet_sums[g].template add<B>(
        label, y, KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<B>& sink) {
          const BatchItems items(batch, length(facets.facets));
          for (int l = 0; l < items.count; ++l) {
            double terms[B][most_facet_nodes<D>];
            for (int c = 0; c < B; ++c) find(facets, items[l], c, terms[c]);
            sink.add(items[l], [&](int i, int c) { return terms[c][i]; });
          }
        });
  }
}

template <int D, int B>
void add_sources(const CellGroup<D, B>& group, const CellSums& sums, std::size_t g,
                 const Array<double>& y) {
  sums.add<B>(
      "coppice::solvers::cell_loads", g, y,
      KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<B>& sink) {
        const Element<D>& element = group.element;
        const Batch* const source = group.source_of(batch);
        Batch terms[B * most_nodes<D>];
        for (int c = 0; c < B; ++c) {
          multiply(element.values_transposed, source + c * element.size, terms + c * element.size);
        }
        if (B == 1 && group.lower_size > 1) {
          Batch fluxes[D * most_slope_modes<D>];
          set_zero(fluxes, D * element.slope_modes);
          group.add_upwind(batch, source, fluxes);
          multiply(element.slopes_transposed, fluxes, terms, true);
        }
        const BatchItems items(batch, length(group.cells));
        group.template conform<Conform::condense>(items, terms);
        sink.add(items, terms);
      });
}

// What multiplies each column of Element::squares at a point, for one component.
template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION void add_diagonal_factors(const CellGroup<D, B>& group, Index batch,
                                                      int point, int c, Batch* factors) {
  const double weight = group.rule.count > 0 ? group.rule.weights[point] : 1;
  const Batch* const law = group.law_at(batch, point);
  const Batch* const lower = group.lower_size > 0 ? group.lower_at(batch, point) : nullptr;
  int k = 0;
  for (int d = 0; d < D; ++d) {
    for (int e = 0; e <= d; ++e, ++k) {
      Batch factor = law[k];
      if constexpr (B > 1) {
        factor = (law[D * D] - -1.0) * law[d * D + c] * law[e * D + c];
        for (int i = 0; i < D; ++i) factor += law[d * D + i] * law[e * D + i];
      }
      if (group.lower_size > 1) factor += lower[1 + d] * lower[1 + D + e];
      factors[k] += factor * weight;
    }
  }
  for (int l = 0; lower != nullptr && l < batch_size; ++l) {
    factors[k][l] += weight * math::fabs(lower[0][l]);
  }
}

template <int D, int B>
void add_cell_diagonals(const CellGroup<D, B>& group, const CellSums& sums, std::size_t g,
                        const Array<double>& y) {
  sums.add<B>(
      "coppice::solvers::cell_diagonals", g, y,
      KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<B>& sink) {
        Batch terms[B * most_nodes<D>];
        for (int c = 0; c < B; ++c) {
          Batch factors[D * (D + 1) / 2 + 1] = {};
          for (int q = 0; q < group.factor_sets(); ++q) {
            add_diagonal_factors(group, batch, q, c, factors);
          }
          multiply(group.element.squares, factors, terms + c * group.element.size);
        }
        const BatchItems items(batch, length(group.cells));
        group.template conform<Conform::select>(items, terms);
        sink.add(items, terms);
      });
}

template <int D, int B>
void set_energies(const Cells<D>& cells, const CellGroup<D, B>& group,
                  const CellCoefficients<D, B>& coefficients, const Array<double>& u,
                  const Array<double>& energies) {
  for_each(
      "coppice::solvers::energies", batches_of(length(group.cells)), KOKKOS_LAMBDA(Index batch) {
        const Element<D>& element = group.element;
        const BatchItems items(batch, length(group.cells));
        Batch x[B * most_nodes<D>];
        Batch slopes[B * D * most_slope_modes<D>];
        Batch fluxes[B * D * most_slope_modes<D>];
        group.gather(items, u, x);
        group.find_fluxes(batch, x, slopes, fluxes);
        Batch energy = Batch::of(0);
        for (int k = 0; k < B * D * element.slope_modes; ++k) energy += slopes[k] * fluxes[k];
        Batch mean_square = Batch::of(0);
        if (group.lower_size > 0) {
          Batch modes[most_nodes<D>];
          multiply(element.values, x, modes);
          mean_square = sum_of_squares(modes, element.size);
        }
        for (int l = 0; l < items.count; ++l) {
          const Index cell = group.cells(items[l]);
          Point<B> corner;
          for (int c = 0; c < B; ++c) corner[c] = x[c * element.size][l];
          energies(cell) = coefficients.energy_in(cell, Shape<D>(cells.corners(cell)), energy[l],
                                                  mean_square[l], corner);
        }
      });
}

// Without x, the springs themselves.
void add_spring_forces(const Array<Index>& ties, const Array<double>& springs,
                       const Array<double>& x, const Array<double>& y) {
  for_each(
      "coppice::solvers::spring_forces", length(ties),
      KOKKOS_LAMBDA(Index i) { y(ties(i)) += springs(i) * (length(x) > 0 ? x(ties(i)) : 1); });
}

}  // namespace

template <int D, int B>
Operator<D, B> Operator<D, B>::of(const Space<D>& space, const BoundProblem& problem,
                                  const CellCoefficients<D, B>& coefficients) {
  const ValueChecks checks;
  Operator result{space, problem, coefficients, {}, {}, {}, {}};
  for (const DegreeGroup<D>& group : space.groups) {
    const auto& facets =
        result.facets.emplace_back(ConditionFacets<D, B>::of(space, group, problem.data, checks));
    result.facet_sums.emplace_back(facets.nodes, facets.element.size, space.nodes().owned,
                                   space.nodes().count);
  }
  result.groups = group_cells(space, problem, coefficients, checks, false);
  if (!problem.singular_entities.empty()) {
    const char* label = "coppice::solvers::entity_conditions";
    const Index count = space.owned_length();
    result.entities = {filled(label, count, 0.0), allocate<double>(label, count),
                       filled<std::uint8_t>(label, count, 0)};
    const EntityConditions<D, B, EntityBasis<D>> conditions{EntityBasis<D>::of(space), problem.data,
                                                            tagged_stars(space.mesh)};
    conditions.add_loads(checks, result.entities.load);
    conditions.impose_dirichlet(checks, result.entities.values, result.entities.fixed);
  }
  checks.raise(space.mesh.comm(), problem.formulas, D);
  result.sums = CellSums::of(space, result.groups);
  return result;
}

template <int D, int B>
void Operator<D, B>::multiply(const Array<double>& x, const Array<double>& y) const {
  space.halo.start(x);
  clear(slice(y, 0, space.owned_length()));
  space.halo.finish(x);
  for (std::size_t g = 0; g < groups.size(); ++g) {
    (groups[g].has_halves() ? add_products_in_halves<D, B>
                            : add_cell_products<D, B>)(groups[g], sums, g, x, y);
  }
  sums.finish(y);
  add_spring_forces(ties, springs, x, y);
  if (!problem.has_robin) return;
  add_facet_terms(
      "coppice::solvers::apply_facets", *this, y,
      KOKKOS_LAMBDA(const ConditionFacets<D, B>& group, Index item, int c, double* terms) {
        group.gather(item, x, c, terms);
        group.apply(item, terms);
        group.template conform<Conform::condense>(item, terms);
      });
}

template <int D, int B>
Array<double> Operator<D, B>::load() const {
  auto result = filled("coppice::solvers::load", space.owned_length(), 0.0);
  if (problem.has_source) {
    for (std::size_t g = 0; g < groups.size(); ++g) add_sources(groups[g], sums, g, result);
    sums.finish(result);
  }
  add_facet_terms(
      "coppice::solvers::facet_loads", *this, result,
      KOKKOS_LAMBDA(const ConditionFacets<D, B>& group, Index item, int c, double* terms) {
        const bool is_given = group.dirichlet(item)[c] != none;
        group.integrate(
            item, [&](int q) { return is_given ? 0 : group.at(item, q).g[c]; }, terms);
        group.template conform<Conform::condense>(item, terms);
      });
  if (length(entities.load) > 0) combine(1, entities.load, 1, result);
  return result;
}

template <int D, int B>
Array<std::uint8_t> Operator<D, B>::impose_dirichlet(const Array<double>& u) const {
  const char* label = "coppice::solvers::impose_dirichlet";
  const auto formulas = filled<Index>(label, space.vector_length(), none);
  for (const ConditionFacets<D, B>& group : facets) {
    for_each(
        label, length(group.facets), KOKKOS_LAMBDA(Index item) {
          for (int i = 0; i < group.element.size * B; ++i) {
            raise_to(formulas(group.row(item)[i / B] * B + i % B), group.dirichlet(item)[i % B]);
          }
        });
  }
  const auto totals = filled(label, space.owned_length(), 0.0);
  const auto counts = filled(label, space.owned_length(), 0.0);
  for (const bool is_counting : {false, true}) {
    add_facet_terms(
        label, *this, is_counting ? counts : totals,
        KOKKOS_LAMBDA(const ConditionFacets<D, B>& group, Index item, int c, double* terms) {
          const FacetElement& tables = group.element;
          const Index formula = group.dirichlet(item)[c];
          for (int i = 0; i < tables.size; ++i) terms[i] = is_counting ? 1 : 0;
          for (int q = 0; !is_counting && formula != none && q < tables.points.rows; ++q) {
            const double value = group.at(item, q).g[c];
            for (int i = 0; i < tables.size; ++i) terms[i] += tables.project(i, q) * value;
          }
          is_counting ? group.template conform<Conform::select>(item, terms)
                      : group.template conform<Conform::truncate>(item, terms);
          for (int i = 0; i < tables.size; ++i) {
            if (formulas(group.row(item)[i] * B + c) != formula) terms[i] = 0;
          }
        });
  }
  const Array<std::uint8_t> on_entities = entities.fixed;
  const Array<double> values = entities.values;
  return tabulate<std::uint8_t>(
      "coppice::solvers::fixed", space.owned_length(), KOKKOS_LAMBDA(Index i) {
        const bool is_on_entity = length(on_entities) > 0 && on_entities(i) != 0;
        if (is_on_entity || formulas(i) != none)
          u(i) = is_on_entity ? values(i) : totals(i) / counts(i);
        return is_on_entity || formulas(i) != none;
      });
}

template <int D, int B>
Array<double> Operator<D, B>::energies(const Array<double>& u) const {
  auto result = allocate<double>("coppice::solvers::energies", space.mesh.cells.owned_cells);
  for (const auto& group : groups) set_energies(space.mesh.cells, group, coefficients, u, result);
  return result;
}

template <int D, int B>
Array<double> Operator<D, B>::masses() const {
  auto result = filled("coppice::solvers::masses", space.owned_length(), 0.0);
  for (std::size_t g = 0; g < groups.size(); ++g) {
    CellGroup<D, B> unit = groups[g];
    unit.source = source_modes(space, unit, problem.data, {}, true);
    unit.lower_size = 0;
    add_sources(unit, sums, g, result);
  }
  sums.finish(result);
  return result;
}

template <int D, int B>
Array<double> Operator<D, B>::diagonal() const {
  auto result = filled("coppice::solvers::diagonal", space.owned_length(), 0.0);
  for (std::size_t g = 0; g < groups.size(); ++g) add_cell_diagonals(groups[g], sums, g, result);
  sums.finish(result);
  add_spring_forces(ties, springs, {}, result);
  if (!problem.has_robin) return result;
  add_facet_terms(
      "coppice::solvers::facet_diagonals", *this, result,
      KOKKOS_LAMBDA(const ConditionFacets<D, B>& group, Index item, int, double* terms) {
        group.integrate(
            item, [&](int q) { return group.at(item, q).c; }, terms, true);
        group.template conform<Conform::select>(item, terms);
      });
  return result;
}

#define INSTANTIATE(D, B) template struct Operator<D, B>;
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
