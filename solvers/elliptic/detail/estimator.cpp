#include <coppice/solvers/elliptic/detail/estimator.hpp>

#include <coppice/kernels/core/lanes.hpp>

namespace coppice::detail {
namespace {

template <int D, int B>
Array<Flux<D, B>> cell_fluxes(const Cells<D>& cells, const CellCoefficients<D, B>& coefficients,
                              const Array<double>& u) {
  return tabulate<Flux<D, B>>(
      "coppice::solvers::fluxes", cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) prefetch(&cells.points(ahead(cells.vertices, cell, 32)[k]));
        Flux<D, B> flux = gradient_in<B>(cells, cell, Shape<D>(cells.corners(cell)), u);
        if (B > 1 || length(coefficients.laws) > 0)
          return flux_of<D, B>(coefficients.laws(cell), flux);
        flux[0] = coefficients.stiffness(cell) * flux[0];
        return flux;
      });
}

// Each facet's diameter, taken from its measure, over its measure. The integral of the square of a
// constant over the facet, times the diameter, is this times the square of its integral.
template <int D>
KOKKOS_INLINE_FUNCTION Tuple<double, D + 1> facet_factors([[maybe_unused]] const Shape<D>& shape) {
  Tuple<double, D + 1> factors{{1, 1, 1}};
  if constexpr (D == 3) {
    for (int first = 0; first <= D; first += lane_count) {
      const Lanes squares =
          lanes_of([&](int l) { return dot(shape.normals[first + l], shape.normals[first + l]); });
      store_lanes(1 / square_root(0.5 * square_root(squares)), &factors[first]);
    }
  }
  return factors;
}

// The terms of a facet that has conditions. `lost` is the flux through it, and `stiffness` is as
// for any other facet. The result is to be multiplied by the facet's factor.
template <int D, int B>
KOKKOS_INLINE_FUNCTION double condition_terms(const ProblemData& problem,
                                              const FacetData& condition, const ValueChecks& checks,
                                              const Corners<D>& x, int facet,
                                              const Tuple<Barycentric<D>, B>& u,
                                              const Point<B>& lost, double stiffness) {
  const Shape<D> shape(x);
  const double measure = shape.facet_measure(facet);
  const double diameter = D == 2 ? measure : math::sqrt(measure);
  double sum = 0;
  for_facet_rule<D>(facet, [&](const Barycentric<D>& at, double weight) {
    const Point<D> p = facet_position<D>(x, facet, at);
    const auto data = natural_data<D, B>(problem, condition, checks, shape, facet, p);
    for (int c = 0; c < B; ++c) {
      if (condition.dirichlet[c] != none) {
        // The 12 makes this the energy of a quadratic bubble on an edge.
        const double misfit = problem.value(condition.dirichlet[c], p, checks) - dot(at, u[c]);
        sum += weight * 12 * stiffness * misfit * misfit * (D == 2 ? 1 : measure);
      } else {
        const double misfit = measure * (data.g[c] - data.c * dot(at, u[c])) - lost[c];
        sum += weight * misfit * misfit / (stiffness + data.c * diameter / 12);
      }
    }
  });
  return sum;
}

// With `plain`, the law is isotropic and there is no convection or reaction.
template <bool plain, int D, int B>
Array<double> residual_squares(const Cells<D>& cells, const ProblemData& problem,
                               const CellCoefficients<D, B>& coefficients,
                               const ValueChecks& checks, const Array<double>& u) {
  const Array<Flux<D, B>> fluxes = cell_fluxes(cells, coefficients, u);
  return tabulate<double>(
      "coppice::solvers::estimate", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) prefetch(&fluxes(max(0, ahead(cells.neighbours, cell)[k])));
        const Corners<D> x = cells.corners(cell);
        const Shape<D> shape(x);
        const double measure = shape.measure();
        const double added = plain ? 0 : coefficients.added_stiffness(cell, measure);
        const double a = coefficients.stiffness(cell) + added;
        const Flux<D, B> flux = fluxes(cell);
        double sum = 0;
        if (!plain && coefficients.has_lower_order()) {
          const auto samples =
              coefficients.residual(cell, 0, shape, component_at<B>(cells, cell, u, 0));
          sum = measure / (D + 1) * dot(samples, samples);
        } else if (length(coefficients.squared_source) > 0) {
          sum = coefficients.squared_source(cell);
        }
        if (sum != 0) sum *= (D == 2 ? measure : two_thirds_power(measure)) / a;
        if (length(coefficients.variance) > 0) {
          const Flux<D, B> g = gradient_in<B>(cells, cell, shape, u);
          for (int c = 0; c < B; ++c) {
            Point<D> strain = g[c];
            for (int d = 0; d < B && B > 1; ++d) strain[d] = 0.5 * (g[c][d] + g[d][c]);
            sum += measure * coefficients.variance(cell) / a * dot(strain, strain);
          }
        }

        const Tuple<double, D + 1> factors = facet_factors(shape);
        const double outwards = (shape.determinant > 0 ? -1.0 : 1.0) / (D - 1);
        for (int facet = 0; facet <= D; ++facet) {
          const Index other = cells.neighbours(cell)[facet];
          const Point<D>& normal = shape.normals[facet];
          const auto stiffness_across = [&](Index side) {
            if (plain || B > 1) return coefficients.stiffness(side);
            return coupling<D, B>(coefficients.law(side), normal, normal)[0] / dot(normal, normal);
          };
          const double larger =
              added + max(stiffness_across(cell), stiffness_across(other == none ? cell : other));
          const double factor = factors[facet] * (other == none ? 1 : 0.5);
          // The flux that leaves through the facet and does not enter the other cell.
          Point<B> lost;
          for (int c = 0; c < B; ++c) {
            lost[c] = outwards * dot(other == none ? flux[c] : flux[c] - fluxes(other)[c], normal);
          }
          const FacetData* const condition = problem.conditions(cells.facet_class(cell, facet));
          if (condition == nullptr) {
            sum += factor * dot(lost, lost) / larger;
            continue;
          }
          Tuple<Barycentric<D>, B> values;
          for (int c = 0; c < B; ++c) values[c] = component_at<B>(cells, cell, u, c);
          sum += factor *
                 condition_terms<D, B>(problem, *condition, checks, x, facet, values, lost, larger);
        }
        return sum;
      });
}

}  // namespace

template <int D, int B>
Array<double> estimate_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                              const CellCoefficients<D, B>& coefficients, const Array<double>& u) {
  const ValueChecks checks;
  const bool is_plain =
      B > 1 || (length(coefficients.laws) == 0 && !coefficients.has_lower_order());
  Array<double> squares = (is_plain ? residual_squares<true, D, B>
                                    : residual_squares<(B > 1), D, B>)(mesh.cells, problem.data,
                                                                       coefficients, checks, u);
  checks.raise(mesh.comm(), problem.formulas, D);
  return squares;
}

#define INSTANTIATE(D, B)                                                         \
  template Array<double> estimate_errors(const LeafMesh<D>&, const BoundProblem&, \
                                         const CellCoefficients<D, B>&, const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
