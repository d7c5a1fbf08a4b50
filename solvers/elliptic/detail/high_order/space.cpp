#include <coppice/solvers/elliptic/detail/high_order/space.hpp>

namespace coppice::detail {
namespace {

template <int D>
Curves<D> curves_with_degree(const Curves<D>& curves, int degree) {
  if (curves.degree == degree || length(curves.rows) == 0)
    return {degree, curves.rows, curves.offsets};
  const Array<double> coordinates(reinterpret_cast<double*>(curves.offsets.data()),
                                  curves.offsets.extent(0) * D);
  const Array<double> changed = with_degree<D>({curves.degree, D, coordinates}, degree).values;
  return {degree, curves.rows,
          tabulate<Point<D>>(
              "coppice::solvers::curves", length(changed) / D, KOKKOS_LAMBDA(Index i) {
                Point<D> offset;
                for (int d = 0; d < D; ++d) offset[d] = changed(i * D + d);
                return offset;
              })};
}

}  // namespace

template <int D>
Space<D> Space<D>::on(LeafMesh<D> mesh, int degree, int components) {
  mesh.cells.curves = curves_with_degree(mesh.cells.curves, degree);
  const Numbering<D> numbering = number_nodes(mesh, EntityLayout<D>::of_degree(degree));
  check_local_count(GlobalIndex{numbering.nodes.count} * components, "unknowns");
  return {mesh,       Element<D>::of_degree(degree),
          numbering,  cells_at_owned_nodes(mesh, numbering.nodes),
          components, numbering.halo.widened(components)};
}

template <int D>
Array<double> Space<D>::coefficients_of(const CellPolynomials<D>& polynomials) const {
  const Element<D> tables = element;
  const CellNodes<D> all = nodes();
  const Index count = mesh.cells.owned_cells;
  const int block = components;
  auto u = allocate<double>("coppice::solvers::u", vector_length());
  for_each(
      "coppice::solvers::from_polynomials", batches_of(count), KOKKOS_LAMBDA(Index batch) {
        const BatchItems items(batch, count);
        Batch values[most_nodes<D>];
        Batch coefficients[most_nodes<D>];
        for (int c = 0; c < block; ++c) {
          for (int l = 0; l < batch_size; ++l) {
            const std::uint16_t* const own = tables.own_nodes[all.orders(items[l])];
            const double* const given = polynomials.of(items[l]) + c;
            for (int i = 0; i < tables.size; ++i) values[i][l] = given[own[i] * block];
          }
          multiply(tables.from_nodes, values, coefficients);
          for (int l = 0; l < items.count; ++l) {
            for (Index node = all.led(items[l]), end = all.led(items[l] + 1); node < end; ++node) {
              u(node * block + c) = coefficients[all.places(node)][l];
            }
          }
        }
      });
  halo.update(u);
  return u;
}

template <int D>
CellPolynomials<D> Space<D>::polynomials_of(const Array<double>& u) const {
  const Element<D> tables = element;
  const CellNodes<D> all = nodes();
  const Index count = mesh.cells.owned_cells;
  const int block = components;
  auto result = CellPolynomials<D>::on(count, element.degree, block);
  for_each(
      "coppice::solvers::to_polynomials", batches_of(count), KOKKOS_LAMBDA(Index batch) {
        const BatchItems items(batch, count);
        Batch coefficients[most_nodes<D>];
        Batch values[most_nodes<D>];
        for (int c = 0; c < block; ++c) {
          for (int l = 0; l < batch_size; ++l) {
            const Index* const row = all.of(items[l]);
            for (int i = 0; i < tables.size; ++i) coefficients[i][l] = u(row[i] * block + c);
          }
          multiply(tables.to_nodes, coefficients, values);
          for (int l = 0; l < items.count; ++l) {
            const std::uint16_t* const own = tables.own_nodes[all.orders(items[l])];
            double* const target = result.of(items[l]) + c;
            for (int i = 0; i < tables.size; ++i) target[own[i] * block] = values[i][l];
          }
        }
      });
  return result;
}

template <int D>
Array<double> Space<D>::at_vertices(const Array<double>& u) const {
  return gather("coppice::solvers::u", u, widened(vertex_nodes(mesh.cells, nodes()), components));
}

template struct Space<2>;
template struct Space<3>;

}  // namespace coppice::detail
