#include <coppice/solvers/elliptic/detail/estimator.hpp>
#include <coppice/solvers/elliptic/detail/high_order/estimators.hpp>

namespace coppice::detail {
namespace {

constexpr const char* residuals_label = "coppice::solvers::estimate";

// The modes of the outward flux on each sorted facet of each cell, component by component.
// There is room for those of the greatest degree, and a cell sets those of its own.
template <int D, int B>
struct Traces {
  int modes;
  Array<double> values;

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double* of(Index cell, int component, int facet) const {
    return &values(((static_cast<std::size_t>(cell) * B + component) * (D + 1) + facet) * modes);
  }
};

// The mean square of the part of the flux that its modes leave out, times the squared measure.
// `both` has the slopes, and then the fluxes.
template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION Batch unresolved_flux(const CellGroup<D, B>& group, Index batch,
                                                  const Batch* both, const Batch (&edges)[D][D]) {
  Batch mean;
  group.template map_points<2 * B * D, 1>(
      both, group.element.slope_modes, &mean, 1, false,
      [&](int point, const Batch* values, Batch* square) {
        Batch flux[B * D];
        group.apply_law(group.law_at(batch, point), values, flux);
        *square = Batch::of(0);
        for (int k = 0; k < B * D; ++k) {
          Batch part = Batch::of(0);
          for (int d = 0, first = k / D * D; d < D; ++d) {
            part += (flux[first + d] - values[B * D + first + d]) * edges[d][k % D];
          }
          *square += part * part;
        }
      });
  return mean;
}

// Sets the terms from within the cells, and the traces.
template <int D, int B>
void estimate_cells(const Space<D>& space, const CellGroup<D, B>& group,
                    const CellCoefficients<D, B>& coefficients, const Array<double>& u,
                    const Traces<D, B>& traces, const Array<double>& squares) {
  const Cells<D> cells = space.mesh.cells;
  const Array<CornerOrder> orders = space.nodes().orders;
  for_each(
      "coppice::solvers::estimate_cells", batches_of(length(group.cells)),
      KOKKOS_LAMBDA(Index batch) {
        const Element<D>& element = group.element;
        const BatchItems items(batch, length(group.cells));
        const int modes = element.slope_modes;
        Batch x[B * most_nodes<D>];
        Batch slopes[2 * B * D * most_slope_modes<D>];
        Batch* const fluxes = slopes + B * D * modes;
        group.gather(items, u, x);
        group.find_fluxes(batch, x, slopes, fluxes);

        Batch residuals = Batch::of(0);
        for (int c = 0; c < B; ++c) {
          Batch terms[max(most_nodes<D>, (D + 1) * most_facet_nodes<D>)];
          multiply(element.traces, fluxes + c * D * modes, terms);
          for (int l = 0; l < items.count; ++l) {
            for (int k = 0; k <= D; ++k) {
              double* const own = traces.of(group.cells(items[l]), c, k);
              for (int s = 0; s < element.trace_modes; ++s)
                own[s] = terms[k * element.trace_modes + s][l];
            }
          }
          set_zero(terms, element.size);
          if (B == 1 && group.lower_size > 0) group.find_lower_order(batch, x, slopes, terms);
          const Batch* const source = length(group.source) > 0 ? group.source_of(batch) : nullptr;
          for (int i = 0; i < element.size; ++i) {
            terms[i] = (source != nullptr ? source[c * element.size + i] : Batch::of(0)) - terms[i];
          }
          multiply(element.divergence, fluxes + c * D * modes, terms, true);
          residuals += sum_of_squares(terms, element.size);
        }

        Batch edges[D][D];
        Batch measures;
        for (int l = 0; l < batch_size; ++l) {
          const Index cell = group.cells(items[l]);
          const Corners<D> corners = orders(cell).sorted(cells.corners(cell));
          measures[l] = Shape<D>(corners).measure();
          for (int k = 0; k < D * D; ++k) {
            edges[k / D][k % D][l] = corners[k / D + 1][k % D] - corners[0][k % D];
          }
        }
        const Batch unresolved =
            group.rule.count > 0 ? unresolved_flux(group, batch, slopes, edges) : Batch::of(0);
        for (int l = 0; l < items.count; ++l) {
          const Index cell = group.cells(items[l]);
          const double area = D == 2 ? measures[l] : two_thirds_power(measures[l]);
          const double stiffness = coefficients.stiffness(cell) +
                                   coefficients.added_stiffness(cell, measures[l], element.degree);
          squares(cell) =
              (area / (element.degree * element.degree) * residuals[l] + unresolved[l]) /
              (measures[l] * stiffness);
        }
      });
}

// The terms of one component on a facet that has conditions. `lost` has the modes of the flux
// through it.
template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION double condition_misfit(const ConditionFacets<D, B>& facets, Index item,
                                                    int c, bool is_dirichlet,
                                                    const Array<double>& u, const double* lost,
                                                    double measure, double stiffness, int degree) {
  const FacetElement& element = facets.element;
  const double diameter = D == 2 ? measure : math::sqrt(measure);
  double values[most_facet_points<D>];
  double coefficients[most_facet_nodes<D>];
  facets.gather(item, u, c, coefficients);
  facets.evaluate(element.values, coefficients, values);
  double sum = 0;
  if (is_dirichlet) {
    for (int q = 0; q < element.points.rows; ++q) {
      const double misfit = facets.at(item, q).g[c] - values[q];
      sum += element.points(q, D) * misfit * misfit;
    }
    return sum * 6 * (degree + 1) * stiffness * (D == 2 ? 1 : measure);
  }
  double fluxes[most_facet_points<D>];
  facets.evaluate(element.modes, lost, fluxes);
  for (int q = 0; q < element.points.rows; ++q) {
    const NaturalData<B>& data = facets.at(item, q);
    const double misfit = data.g[c] - data.c * values[q] - fluxes[q];
    sum += element.points(q, D) * misfit * misfit /
           (degree * stiffness + data.c * (diameter / measure / 12));
  }
  return sum;
}

template <int D, int B>
void add_facet_residuals(const Operator<D, B>& op, std::size_t group, const ProblemData& problem,
                         const CellCoefficients<D, B>& coefficients, const Array<double>& u,
                         const Traces<D, B>& traces, const Array<double>& squares) {
  const Cells<D> cells = op.space.mesh.cells;
  const Array<CornerOrder> orders = op.space.nodes().orders;
  const ConditionFacets<D, B> facets = op.facets[group];
  const Array<Index> list = op.space.groups[group].cells;
  const int degree = op.space.groups[group].element.degree;
  const int modes = op.space.groups[group].element.trace_modes;
  const CellDegrees degrees = op.space.degrees;
  for_each(
      "coppice::solvers::estimate_facets", length(list), KOKKOS_LAMBDA(Index i) {
        const Index cell = list(i);
        if (cell >= cells.owned_cells) return;
        const Shape<D> shape(cells.corners(cell));
        const double added = coefficients.added_stiffness(cell, shape.measure(), degree);
        Index item = facets.first_items(i);
        double sum = 0;
        for (int k = 0; k <= D; ++k) {
          const int facet = orders(cell)[k];
          const Index other = cells.neighbours(cell)[facet];
          int across = 0;
          while (other != none && has_vertex<D>(cells.vertices(cell),
                                                cells.vertices(other)[orders(other)[across]])) {
            ++across;
          }
          const Point<D>& normal = shape.normals[facet];
          const auto stiffness_in = [&](Index side) {
            if (B > 1 || length(coefficients.laws) == 0) return coefficients.stiffness(side);
            return coupling<D, B>(coefficients.law(side), normal, normal)[0] / dot(normal, normal);
          };
          const double stiffness =
              added + max(stiffness_in(cell), stiffness_in(other == none ? cell : other));
          const double measure = shape.facet_measure(facet);
          const FacetData* const condition = problem.conditions(cells.facet_class(cell, facet));
          const int other_modes = other == none ? 0 : node_count(D - 1, degrees(other) - 1);
          double terms = 0;
          for (int c = 0; c < B; ++c) {
            double lost[most_facet_nodes<D>];
            double square = 0;
            for (int s = 0; s < max(modes, other_modes); ++s) {
              lost[s] = (s < modes ? traces.of(cell, c, k)[s] : 0) +
                        (s < other_modes ? traces.of(other, c, across)[s] : 0);
              square += lost[s] * lost[s];
            }
            terms += condition == nullptr
                         ? square / (degree * stiffness)
                         : condition_misfit(facets, item, c, condition->dirichlet[c] != none, u,
                                            lost, measure, stiffness, degree);
          }
          item += static_cast<Index>(condition != nullptr);
          sum += (other == none ? 1 : 0.5) * (D == 2 ? terms : terms / math::sqrt(measure));
        }
        squares(cell) += sum;
      });
}

}  // namespace

template <int D, int B>
Array<double> estimate_by_residuals(const Operator<D, B>& op, const Array<double>& u) {
  const LeafMesh<D>& mesh = op.space.mesh;
  const int modes = node_count(D - 1, op.space.degrees.greatest - 1);
  const int width = B * (D + 1) * modes;
  check_local_count(GlobalIndex{mesh.cells.cell_count()} * width, "modes of fluxes");
  const Traces<D, B> traces{modes,
                            allocate<double>(residuals_label, mesh.cells.cell_count() * width)};
  auto squares = allocate<double>(residuals_label, mesh.cells.owned_cells);
  for (const auto& group : op.groups)
    estimate_cells(op.space, group, op.coefficients, u, traces, squares);
  mesh.cell_halo().widened(width).update(traces.values);
  for (std::size_t group = 0; group < op.facets.size(); ++group)
    add_facet_residuals(op, group, op.problem.data, op.coefficients, u, traces, squares);
  return squares;
}

#define INSTANTIATE(D, B) \
  template Array<double> estimate_by_residuals(const Operator<D, B>&, const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
