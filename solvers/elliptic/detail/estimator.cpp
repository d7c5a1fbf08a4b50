#include <coppice/solvers/elliptic/detail/estimator.hpp>

#include <coppice/solvers/elliptic/detail/lane_shapes.hpp>

// Out of line on a CPU. On a GPU that would copy all of the kernel's captures to its stack.
#if defined(__CUDACC__) || defined(__HIPCC__)
#define COPPICE_RARE_PATH KOKKOS_FORCEINLINE_FUNCTION
#else
#define COPPICE_RARE_PATH __attribute__((noinline))
#endif

namespace coppice::detail {
namespace {

// A cell for each lane. Those past the end repeat the last cell.
using LaneCells = Tuple<Index, lane_count>;

// Calls visit(group) for the first `count` cells.
template <class Visit>
void for_lane_cells(const char* label, Index count, const Visit& visit) {
  for_each(
      label, (count + lane_count - 1) / lane_count, KOKKOS_LAMBDA(Index task) {
        LaneCells group;
        for (int l = 0; l < lane_count; ++l) group[l] = min(task * lane_count + l, count - 1);
        visit(group);
      });
}

template <int D, int B>
Array<Flux<D, B>> cell_fluxes(const Cells<D>& cells, const CellCoefficients<D, B>& coefficients,
                              const Array<double>& u) {
  const char* label = "coppice::solvers::fluxes";
  auto fluxes = allocate<Flux<D, B>>(label, cells.cell_count());
  for_lane_cells(
      label, cells.cell_count(), KOKKOS_LAMBDA(const LaneCells& group) {
        const auto cell = [&](int l) { return group[l]; };
        const auto shapes = LaneShapes<D>::of(cells, cell);
        const bool has_laws = B > 1 || length(coefficients.laws) > 0;
        const Lanes scale = has_laws ? 1 - Lanes{} : coefficients.stiffness_lanes(cell);
        for (int c = 0; c < B; ++c) {
          const LanePoint<D> gradient = shapes.gradient([&](int k) {
            return lanes_of([&](int l) { return u(cells.vertices(cell(l))[k] * B + c); });
          });
          for (int l = 0; l < lane_count; ++l) {
            for (int d = 0; d < D; ++d) fluxes(cell(l))[c][d] = lane(scale * gradient[d], l);
          }
        }
        for (Index i = group[0]; has_laws && i <= group[lane_count - 1]; ++i) {
          fluxes(i) = flux_of<D, B>(coefficients.laws(i), fluxes(i));
        }
      });
  return fluxes;
}

// A facet's diameter, taken from its measure, over its measure. The integral of the square of a
// constant over the facet, times the diameter, is this times the square of its integral.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Lanes facet_factor(const LanePoint<D>& normal) {
  if (D == 2) return 1 - Lanes{};
  return 1 / square_root(0.5 * square_root(lane_dot(normal, normal)));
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

// The squared estimates of a cell in each lane. With `plain`, the law is isotropic and there is no
// convection or reaction.
template <bool plain, int D, int B>
struct Residuals {
  Cells<D> cells;
  ProblemData problem;
  CellCoefficients<D, B> coefficients;
  ValueChecks checks;
  Array<double> u;
  Array<Flux<D, B>> fluxes;

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes squares(const LaneCells& group) const {
    const auto cell = [&](int l) { return group[l]; };
    const auto shapes = LaneShapes<D>::of(cells, cell);
    const Lanes measure = shapes.measure();
    const Lanes added = lanes_of(
        [&](int l) { return plain ? 0 : coefficients.added_stiffness(cell(l), lane(measure, l)); });
    Lanes sum = inner_terms(group, measure, coefficients.stiffness_lanes(cell) + added);

    unsigned root_facets = 0;  // Only those can have conditions.
    for (int l = 0; l < lane_count; ++l) root_facets |= ~cells.origins(cell(l)).facets;
    const Lanes outwards = (shapes.determinant > 0 ? -1 - Lanes{} : 1 - Lanes{}) / (D - 1.0);
    LanePoint<D> own[B];
    for (int c = 0; c < B; ++c) own[c] = flux_lanes(cell, c);
    COPPICE_UNROLL
    for (int facet = 0; facet <= D; ++facet) {
      LaneCells others;
      Index least = 0;
      for (int l = 0; l < lane_count; ++l) {
        const Index other = cells.neighbours(cell(l))[facet];
        others[l] = other == none ? cell(l) : other;
        least = min(least, other);
      }
      const LanePoint<D>& normal = shapes.normals[facet];
      const Lanes larger =
          added + max(stiffness_across(group, normal), stiffness_across(others, normal));
      // The flux that leaves through the facet and does not enter the other cell.
      LanePoint<B> lost;
      const Lanes is_inner = least != none ? 1 - Lanes{} : lanes_of([&](int l) {
        return static_cast<double>(others[l] != cell(l));
      });
      for (int c = 0; c < B; ++c) {
        LanePoint<D> jump = flux_lanes([&](int l) { return others[l]; }, c);
        for (int d = 0; d < D; ++d) jump[d] = own[c][d] - is_inner * jump[d];
        lost[c] = outwards * lane_dot(jump, normal);
      }
      const Lanes factor = facet_factor(normal) * (1 - 0.5 * is_inner);
      Lanes term = factor * lane_dot(lost, lost) / larger;
      if ((root_facets >> (3 * facet) & Origin::inner) != 0) {
        term = with_conditions(group, facet, lost, larger, factor, term);
      }
      sum += term;
    }
    return sum;
  }

  template <class Cell>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION LanePoint<D> flux_lanes(const Cell& cell, int c) const {
    return gather_points<D>([&](int l) { return fluxes(cell(l))[c].values; });
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes
  stiffness_across(const LaneCells& sides, const LanePoint<D>& normals) const {
    if (plain || B > 1) return coefficients.stiffness_lanes([&](int l) { return sides[l]; });
    return lanes_of([&](int l) {
      Point<D> normal;
      for (int d = 0; d < D; ++d) normal[d] = lane(normals[d], l);
      return coupling<D, B>(coefficients.law(sides[l]), normal, normal)[0] / dot(normal, normal);
    });
  }

  // Those of the cells themselves, whose stiffness is a.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes inner_terms(const LaneCells& group, Lanes measure,
                                                              Lanes a) const {
    Lanes sum{};
    if (!plain && coefficients.has_lower_order()) {
      double squares[lane_count];
      for (int l = 0; l < lane_count; ++l) {
        const auto samples = coefficients.residual(group[l], 0, Shape<D>(cells.corners(group[l])),
                                                   component_at<B>(cells, group[l], u, 0));
        squares[l] = dot(samples, samples);
      }
      sum = measure / (D + 1.0) * load_lanes(squares);
    } else if (length(coefficients.squared_source) > 0) {
      sum = lanes_of([&](int l) { return coefficients.squared_source(group[l]); });
    }
    if (has_negative(-sum)) {
      sum = sum != 0 ? sum * ((D == 2 ? measure : two_thirds_power(measure)) / a) : sum;
    }
    if (length(coefficients.variance) == 0) return sum;
    double sums[lane_count];
    store_lanes(sum, sums);
    for (int l = 0; l < lane_count; ++l) {
      const Index cell = group[l];
      const Flux<D, B> g = gradient_in<B>(cells, cell, Shape<D>(cells.corners(cell)), u);
      for (int c = 0; c < B; ++c) {
        Point<D> strain = g[c];
        for (int d = 0; d < B && B > 1; ++d) strain[d] = 0.5 * (g[c][d] + g[d][c]);
        sums[l] +=
            lane(measure, l) * coefficients.variance(cell) / lane(a, l) * dot(strain, strain);
      }
    }
    return load_lanes(sums);
  }

  // Replaces the terms of those facets that have conditions.
  [[nodiscard]] COPPICE_RARE_PATH Lanes with_conditions(LaneCells group, int facet,
                                                        LanePoint<B> lost, Lanes stiffness,
                                                        Lanes factor, Lanes term) const {
    double terms[lane_count];
    store_lanes(term, terms);
    for (int l = 0; l < lane_count; ++l) {
      const FacetData* const condition = problem.conditions(cells.facet_class(group[l], facet));
      if (condition == nullptr) continue;
      Tuple<Barycentric<D>, B> values;
      Point<B> flux;
      for (int c = 0; c < B; ++c) {
        values[c] = component_at<B>(cells, group[l], u, c);
        flux[c] = lane(lost[c], l);
      }
      terms[l] = lane(factor, l) * condition_terms<D, B>(problem, *condition, checks,
                                                         cells.corners(group[l]), facet, values,
                                                         flux, lane(stiffness, l));
    }
    return load_lanes(terms);
  }
};

template <bool plain, int D, int B>
Array<double> residual_squares(const Cells<D>& cells, const ProblemData& problem,
                               const CellCoefficients<D, B>& coefficients,
                               const ValueChecks& checks, const Array<double>& u) {
  const char* label = "coppice::solvers::estimate";
  const Residuals<plain, D, B> residuals{cells,  problem, coefficients,
                                         checks, u,       cell_fluxes(cells, coefficients, u)};
  auto squares = allocate<double>(label, cells.owned_cells);
  for_lane_cells(
      label, length(squares), KOKKOS_LAMBDA(const LaneCells& group) {
        for (int l = 0; l < lane_count; ++l) {
          const Simplex<D>& soon = ahead(residuals.cells.neighbours, group[l]);
          for (int k = 0; k <= D; ++k) prefetch(residuals.fluxes.data() + soon[k]);
        }
        const Lanes found = residuals.squares(group);
        for (int l = 0; l < lane_count; ++l) squares(group[l]) = lane(found, l);
      });
  return squares;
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
