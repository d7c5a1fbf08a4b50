#include <coppice/solvers/detail/estimator.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/solvers/detail/quadrature.hpp>

namespace coppice::detail {
namespace {

template <int D>
Array<Point<D>> cell_fluxes(const Cells<D>& cells, const CellCoefficients<D>& coefficients,
                            const Array<double>& u) {
  return tabulate<Point<D>>(
      "coppice::solvers::fluxes", cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) prefetch(&cells.points(ahead(cells.vertices, cell, 32)[k]));
        return coefficients.diffusion(cell) *
               Shape<D>(cells.corners(cell)).gradient(cells.at_corners(u, cell));
      });
}

// A facet's diameter, taken from its measure, over its measure. The integral of the square of a
// constant over the facet, times the diameter, is this times the square of its integral.
template <int D>
KOKKOS_INLINE_FUNCTION double facet_factor(const Shape<D>& shape, int facet) {
  return D == 2 ? 1.0 : 1 / math::sqrt(shape.facet_measure(facet));
}

// The mean over a facet of the square of g - v, for the formula g and the linear function v.
template <int D>
KOKKOS_INLINE_FUNCTION double mean_squared_misfit(const ProblemData& problem, Index formula,
                                                  const Complaints& complaints, const Corners<D>& x,
                                                  int facet, const Barycentric<D>& v) {
  double mean = 0;
  for_facet_rule<D>(facet, [&](const Barycentric<D>& at, double weight) {
    const Point<D> p = facet_position<D>(x, facet, at);
    const double misfit =
        complaints.checked(problem.formulas.evaluate(formula, p), formula, p) - dot(at, v);
    mean += weight * misfit * misfit;
  });
  return mean;
}

}  // namespace

template <int D>
Array<double> estimate_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                              const CellCoefficients<D>& coefficients, const Array<double>& u) {
  const Cells<D> cells = mesh.cells;
  const ProblemData data = problem.data;
  const Array<Point<D>> fluxes = cell_fluxes(cells, coefficients, u);
  const Complaints complaints;
  auto squares = tabulate<double>(
      "coppice::solvers::estimate", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) prefetch(&fluxes(max(0, ahead(cells.neighbours, cell)[k])));
        const Corners<D> x = cells.corners(cell);
        const Shape<D> shape(x);
        const double a = coefficients.diffusion(cell);
        const Point<D> flux = fluxes(cell);
        double sum = 0;
        if (length(coefficients.squared_source) > 0) {
          const double measure = shape.measure();
          const double h2 = D == 2 ? measure : math::cbrt(measure * measure);
          sum += h2 * coefficients.squared_source(cell) / a;
        }
        if (length(coefficients.diffusion_variance) > 0) {
          sum += shape.measure() * coefficients.diffusion_variance(cell) / (a * a) *
                 dot(flux, flux) / a;
        }
        const double outwards = (shape.determinant > 0 ? -1.0 : 1.0) / (D - 1);
        for (int facet = 0; facet <= D; ++facet) {
          const Index other = cells.neighbours(cell)[facet];
          const Index kind = cells.facet_class(cell, facet);
          const FacetData condition =
              kind == none ? FacetData{none, false, false} : data.facets(kind);
          const double factor = facet_factor(shape, facet) * (other == none ? 1 : 0.5);
          // The flux that leaves through the facet and does not enter the other cell.
          const double lost =
              outwards * dot(other == none ? flux : flux - fluxes(other), shape.normals[facet]);
          const double larger = other == none ? a : max(a, coefficients.diffusion(other));
          if (condition.formula == none) {
            sum += factor * lost * lost / larger;
            continue;
          }
          const double measure = shape.facet_measure(facet);
          Barycentric<D> computed = cells.at_corners(u, cell);
          if (!condition.is_dirichlet) {
            for (int k = 0; k <= D; ++k) computed[k] = lost / measure;
          }
          const double misfit =
              mean_squared_misfit<D>(data, condition.formula, complaints, x, facet, computed);
          // The Dirichlet term's 12 makes it the energy of a quadratic bubble on an edge.
          sum += condition.is_dirichlet ? 12 * a * misfit * factor * (D == 2 ? 1 : measure)
                                        : factor * measure * measure * misfit / larger;
        }
        return sum;
      });
  complaints.raise(mesh.comm(), problem.formulas, D);
  return squares;
}

template <int D>
TrueErrors true_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const Array<double>& u) {
  const char* label = "coppice::solvers::true_errors";
  const Cells<D> cells = mesh.cells;
  const ProblemData data = problem.data;
  const Complaints complaints;
  const auto squares = tabulate<TrueErrors>(
      label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Index formula = data.regions(cells.region(cell)).exact;
        const Corners<D> x = cells.corners(cell);
        const Shape<D> shape(x);
        const Barycentric<D> values = cells.at_corners(u, cell);
        const Point<D> gradient = shape.gradient(values);
        TrueErrors sums{0, 0};
        for_quartic_rule<D>([&](const Barycentric<D>& at, double weight) {
          const Point<D> p = position<D>(x, at);
          const Dual exact = data.formulas.evaluate<Dual>(formula, p);
          const double misfit = complaints.checked(exact.value, formula, p) - dot(at, values);
          sums.l2 += weight * shape.measure() * misfit * misfit;
          for (int d = 0; d < D; ++d) {
            const double slope = complaints.checked(exact.gradient[d], formula, p) - gradient[d];
            sums.h1 += weight * shape.measure() * slope * slope;
          }
        });
        return sums;
      });
  complaints.raise(mesh.comm(), problem.formulas, D);
  const double l2 = sum(
      label, length(squares), KOKKOS_LAMBDA(Index cell) { return squares(cell).l2; });
  const double h1 = sum(
      label, length(squares), KOKKOS_LAMBDA(Index cell) { return squares(cell).h1; });
  return {std::sqrt(mesh.comm().sum(l2)), std::sqrt(mesh.comm().sum(h1))};
}

template Array<double> estimate_errors(const LeafMesh<2>&, const BoundProblem&,
                                       const CellCoefficients<2>&, const Array<double>&);
template Array<double> estimate_errors(const LeafMesh<3>&, const BoundProblem&,
                                       const CellCoefficients<3>&, const Array<double>&);
template TrueErrors true_errors(const LeafMesh<2>&, const BoundProblem&, const Array<double>&);
template TrueErrors true_errors(const LeafMesh<3>&, const BoundProblem&, const Array<double>&);

}  // namespace coppice::detail
