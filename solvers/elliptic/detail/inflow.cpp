#include <coppice/solvers/elliptic/detail/inflow.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>

#include <fmt/format.h>

namespace coppice::detail {

template <int D>
std::optional<std::string> check_inflow(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                        const CellCoefficients<D>& coefficients) {
  const char* label = "coppice::solvers::check_inflow";
  enum Item { free_inflow, held_inflow, reaction, diffusion, size, items };
  const Cells<D> cells = mesh.cells;
  const ProblemData data = problem.data;
  const auto integrals = tabulate<Point<items>>(
      label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Shape<D> shape(cells.corners(cell));
        const Point<D> b = mean_of<D>(coefficients.convection_in(cell));
        Point<items> sums =
            shape.measure() *
            Point<items>{{0, 0, math::fabs(mean_of<D>(coefficients.reaction_in(cell))),
                          coefficients.stiffness(cell), 1}};
        for (int facet = 0; facet <= D; ++facet) {
          if (cells.neighbours(cell)[facet] != none) continue;
          const FacetData& condition = data.facets(cells.facet_class(cell, facet));
          const double inwards =
              (shape.determinant > 0 ? 1.0 : -1.0) / (D - 1) * dot(b, shape.normals[facet]);
          sums[condition.dirichlet[0] != none || condition.robin != none ? held_inflow
                                                                         : free_inflow] +=
              max(inwards, 0.0);
        }
        return sums;
      });
  const auto total = global_sums(mesh.comm(), label, integrals);
  const double peclet = total[free_inflow] * std::pow(total[size], 2.0 / D) / total[diffusion];
  if (peclet < 10 || total[held_inflow] + total[reaction] > 0.1 * total[free_inflow])
    return std::nullopt;
  return fmt::format(
      "{}: the convection enters where no boundary sets u, at a Peclet number of "
      "about {:.2g}, so u may be huge and lost in round-off; give the inflow a "
      "'dirichlet' value",
      problem.place, peclet);
}

template std::optional<std::string> check_inflow(const LeafMesh<2>&, const BoundProblem&,
                                                 const CellCoefficients<2>&);
template std::optional<std::string> check_inflow(const LeafMesh<3>&, const BoundProblem&,
                                                 const CellCoefficients<3>&);

}  // namespace coppice::detail
