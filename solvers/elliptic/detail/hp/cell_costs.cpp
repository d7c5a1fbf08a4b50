#include <coppice/solvers/elliptic/detail/hp/cell_costs.hpp>

#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/solvers/elliptic/detail/high_order/operator_costs.hpp>

namespace coppice::detail {

template <int D>
Array<double> cell_costs(const Array<double>& degrees) {
  const ByDegree<double> costs = operator_costs<D>();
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
