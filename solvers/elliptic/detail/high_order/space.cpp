#include <coppice/solvers/elliptic/detail/high_order/space.hpp>

namespace coppice::detail {
namespace {

constexpr const char* space_label = "coppice::solvers::space";

template <int D>
DegreeGroup<D> group_of(const Space<D>& space, int degree, const Array<Index>& cells) {
  const Index owned = space.mesh.cells.owned_cells;
  return {Element<D>::of_degree(degree),
          degree > space.degrees.least ? MinimumRule<D>::of_degree(degree, space.nodes().degrees)
                                       : MinimumRule<D>{},
          cells,
          length(space.cells) == owned
              ? cells
              : filter(
                    space_label, cells, KOKKOS_LAMBDA(Index cell) { return cell < owned; })};
}

template <int D>
void set_coefficients(const DegreeGroup<D>& group, const CellNodes<D>& nodes,
                      const CellPolynomials<D>& polynomials, const Array<double>& u) {
  const Array<Index> cells = group.owned_cells;
  const int block = polynomials.components;
  for_each(
      "coppice::solvers::from_polynomials", batches_of(length(cells)), KOKKOS_LAMBDA(Index batch) {
        const Element<D>& element = group.element;
        const BatchItems items(batch, length(cells));
        Batch values[most_nodes<D>];
        Batch coefficients[most_nodes<D>];
        for (int c = 0; c < block; ++c) {
          for (int l = 0; l < batch_size; ++l) {
            const std::uint16_t* const own = element.own_nodes[nodes.orders(cells(items[l]))];
            const double* const given = polynomials.of(cells(items[l])) + c;
            for (int i = 0; i < element.size; ++i) values[i][l] = given[own[i] * block];
          }
          multiply(element.from_nodes, values, coefficients);
          group.minimum_rule.template apply<Conform::truncate, 1>(cells, items, element.size,
                                                                  coefficients);
          for (int l = 0; l < items.count; ++l) {
            const Index cell = cells(items[l]);
            for (Index node = nodes.led(cell), end = nodes.led(cell + 1); node < end; ++node) {
              u(node * block + c) = coefficients[nodes.places(node)][l];
            }
          }
        }
      });
}

template <int D>
void set_polynomials(const DegreeGroup<D>& group, const CellNodes<D>& nodes, const Array<double>& u,
                     const CellPolynomials<D>& polynomials) {
  const Array<Index> cells = group.owned_cells;
  const int block = polynomials.components;
  for_each(
      "coppice::solvers::to_polynomials", batches_of(length(cells)), KOKKOS_LAMBDA(Index batch) {
        const Element<D>& element = group.element;
        const BatchItems items(batch, length(cells));
        Batch coefficients[most_nodes<D>];
        Batch values[most_nodes<D>];
        for (int c = 0; c < block; ++c) {
          for (int l = 0; l < batch_size; ++l) {
            const Index* const row = nodes.of(cells(items[l]));
            for (int i = 0; i < element.size; ++i) coefficients[i][l] = u(row[i] * block + c);
          }
          group.minimum_rule.template apply<Conform::expand, 1>(cells, items, element.size,
                                                                coefficients);
          multiply(element.to_nodes, coefficients, values);
          for (int l = 0; l < items.count; ++l) {
            const std::uint16_t* const own = element.own_nodes[nodes.orders(cells(items[l]))];
            double* const target = polynomials.of(cells(items[l])) + c;
            for (int i = 0; i < element.size; ++i) target[own[i] * block] = values[i][l];
          }
        }
      });
}

}  // namespace

template <int D>
Space<D> Space<D>::on(LeafMesh<D> mesh, const CellDegrees& degrees, int components) {
  mesh.cells.curves = with_degrees(mesh.cells.curves, degrees);
  const Numbering<D> numbering = number_nodes(mesh, degrees);
  check_local_count(GlobalIndex{numbering.nodes.count} * components, "unknowns");
  Space space{mesh,
              degrees,
              numbering,
              cells_at_owned_nodes(mesh, numbering.nodes),
              {},
              components,
              numbering.halo.widened(components)};
  const std::vector<Array<Index>> lists = degrees.group(space.cells);
  for (int degree = degrees.least; degree <= degrees.greatest; ++degree) {
    if (length(lists[degree]) > 0) space.groups.push_back(group_of(space, degree, lists[degree]));
  }
  return space;
}

template <int D>
Array<double> Space<D>::coefficients_of(const CellPolynomials<D>& polynomials) const {
  auto u = allocate<double>("coppice::solvers::u", vector_length());
  for (const auto& group : groups) set_coefficients(group, nodes(), polynomials, u);
  halo.update(u);
  return u;
}

template <int D>
CellPolynomials<D> Space<D>::polynomials_of(const Array<double>& u) const {
  auto result = polynomials_on<D>(mesh.cells.owned_cells, degrees, components);
  for (const auto& group : groups) set_polynomials(group, nodes(), u, result);
  return result;
}

template <int D>
Array<double> Space<D>::at_vertices(const Array<double>& u) const {
  return gather("coppice::solvers::u", u, widened(vertex_nodes(mesh.cells, nodes()), components));
}

template struct Space<2>;
template struct Space<3>;

}  // namespace coppice::detail
