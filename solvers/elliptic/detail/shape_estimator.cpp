#include <coppice/mesh/geometry/surfaces.hpp>
#include <coppice/solvers/elliptic/detail/estimator.hpp>

namespace coppice::detail {

template <int D, int B>
void add_shape_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const CellCoefficients<D, B>& coefficients, const Array<double>& u,
                      const Array<double>& squares) {
  const Cells<D> cells = mesh.cells;
  const ShapeData data = problem.shapes.data;
  for_each(
      "coppice::solvers::estimate_shapes", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for (int facet = 0; facet <= D; ++facet) {
          const Index kind = cells.facet_class(cell, facet);
          if (kind == none || data.facets(kind).shape == none) continue;
          const Corners<D> x = cells.corners(cell);
          const int degree = cells.curves.degree_of(cell);
          // The gap is widest between the last nodes, which at degree 1 is in the middle.
          const double near = degree == 1 ? 1.0 / D : 0.4 / degree;
          Barycentric<D> at;
          for (int k = 0; k <= D; ++k) at[k] = k == facet ? 0 : near;
          if (degree > 1) at[next_corner<D>(facet, 1)] = 1 - (D - 1) * near;
          const double gap = distance_to_shape<D>(data.formulas.evaluate<Dual>(
              data.facets(kind).shape,
              degree == 1 ? facet_position<D>(x, facet, at) : cells.map(cell).point(at)));
          if (!is_finite(gap)) continue;
          const Shape<D> shape(x);
          const Flux<D, B> gradient = gradient_in<B>(cells, cell, shape, u);
          const Flux<D, B> flux = flux_of<D, B>(coefficients.law(cell), gradient);
          double density = 0;
          for (int c = 0; c < B; ++c) density += dot(flux[c], gradient[c]);
          const double measure = shape.facet_measure(facet);
          const double height = D * shape.measure() / measure / degree;
          squares(cell) += max(density, 0.0) * measure * gap * min(1.0, 6 * gap / height);
        }
      });
}

#define INSTANTIATE(D, B)                                                             \
  template void add_shape_errors(const LeafMesh<D>&, const BoundProblem&,             \
                                 const CellCoefficients<D, B>&, const Array<double>&, \
                                 const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
