#include <coppice/solvers/elliptic/detail/hp/cell_costs.hpp>

#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/partition/balance/quality.hpp>

namespace coppice::detail {

template <int D>
Array<double> cell_costs(const Array<double>& degrees) {
  // In nanoseconds, for a scalar problem on straight cells.
  const ByDegree<double> costs =
      D == 2 ? ByDegree<double>{{0, 0, 11, 17, 27, 46, 78, 131, 200, 274, 370}}
             : ByDegree<double>{{0, 0, 19, 45, 126, 278, 585}};
  return tabulate<double>(
      "coppice::solvers::cell_costs", length(degrees),
      KOKKOS_LAMBDA(Index cell) { return costs[static_cast<int>(degrees(cell))]; });
}

template <int D>
void describe_degrees(Solved<D>& solved) {
  const CellDegrees& degrees = solved.degrees;
  solved.step.min_degree = degrees.least;
  solved.step.max_degree = degrees.greatest;
  solved.step.imbalance =
      imbalance(solved.mesh.comm(),
                load_of(cell_costs<D>(degrees.first<double>(solved.mesh.cells.owned_cells))));
}

template Array<double> cell_costs<2>(const Array<double>&);
template Array<double> cell_costs<3>(const Array<double>&);
template void describe_degrees(Solved<2>&);
template void describe_degrees(Solved<3>&);

}  // namespace coppice::detail
