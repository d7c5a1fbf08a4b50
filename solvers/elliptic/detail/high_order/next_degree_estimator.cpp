#include <coppice/solvers/elliptic/detail/high_order/estimators.hpp>

namespace coppice::detail {

template <int D, int B>
Array<double> estimate_by_next_degree(const Operator<D, B>& op, const Array<double>& u) {
  const char* label = "coppice::solvers::estimate_by_next_degree";
  const Space<D>& space = op.space;
  const CellDegrees degrees = space.degrees.raised();
  const auto richer = Space<D>::on(space.mesh, degrees, B);
  const auto next = Operator<D, B>::of(richer, op.problem, op.coefficients);
  const Array<double> raised =
      richer.coefficients_of(with_degrees(space.polynomials_of(u), degrees));
  const Array<double> given = extended(label, raised, raised.extent(0));
  const Array<std::uint8_t> fixed = next.impose_dirichlet(given);
  const Array<double> load = next.load();
  const Array<double> diagonal = next.diagonal();
  const auto product = allocate<double>(label, richer.owned_length());
  next.multiply(raised, product);

  // The cells around a node share its correction's energy evenly.
  const CellNodes<D> nodes = richer.nodes();
  const Array<Index> cells = richer.cells;
  const auto counts = filled<Index>(label, nodes.count, 0);
  for_each(
      label, length(cells), KOKKOS_LAMBDA(Index i) {
        nodes.for_each_of(cells(i),
                          [&](Index node) { Kokkos::atomic_fetch_add(&counts(node), 1); });
      });
  const auto shares = allocate<double>(label, nodes.count);
  for_each(
      label, nodes.owned, KOKKOS_LAMBDA(Index node) {
        double energy = 0;
        for (Index i = node * B; i < (node + 1) * B; ++i) {
          const double step =
              fixed(i) != 0 ? given(i) - raised(i) : (load(i) - product(i)) / diagonal(i);
          energy += diagonal(i) * step * step;
        }
        shares(node) = energy / counts(node);
      });
  richer.numbering.halo.update(shares);
  return tabulate<double>(
      label, space.mesh.cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        double sum = 0;
        nodes.for_each_of(cell, [&](Index node) { sum += shares(node); });
        return sum;
      });
}

#define INSTANTIATE(D, B) \
  template Array<double> estimate_by_next_degree(const Operator<D, B>&, const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
