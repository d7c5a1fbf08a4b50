#include <coppice/solvers/elliptic/detail/high_order/nodal_slopes.hpp>
#include <coppice/solvers/elliptic/detail/stress_tensor.hpp>

namespace coppice {
namespace detail {
namespace {

constexpr const char* node_stresses_label = "coppice::solvers::stresses";

// Calls visit(node, the stress there) for a cell's nodes.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_node_stresses(const Cells<D>& cells, Index cell,
                                              const ProblemData& problem, const ValueChecks& checks,
                                              const CellPolynomials<D>& u,
                                              const ByDegree<Table>& slopes, const Visit& visit) {
  const int degree = u.degree_of(cell);
  const NodalSlopes<D, D> nodal(cells.map(cell), u.of(cell), slopes[degree]);
  const Shape<D> straight(nodal.corners);
  const Point<D> centre = centroid<D>(nodal.corners);
  for_nodes<D>(degree, [&](int node, const NodeIndex<D>& index) {
    const auto jet = nodal.at_node(node);
    // Just inside, since the material may jump at the cell's boundary.
    const Point<D> p = nodal.point(node_coordinates<D>(degree, index), jet);
    const Point<3> inside = in_space(p + 1e-10 * (centre - p));
    const Law<D, D> law =
        Sampler<D, 1>(problem, checks, &inside).template laws<D>(problem.material(cells, cell))[0];
    Shape<D> shape = nodal.tangent(jet);
    if (!(shape.determinant / straight.determinant > 1e-6)) shape = straight;  // At a cusp.
    Point<6> tensor;
    set_stress<D>(law, nodal.gradient(shape, jet), problem.is_plane_stress, tensor.values);
    visit(node, tensor);
  });
}

template <int D>
void set_node_stresses(const Cells<D>& cells, const ProblemData& problem, const ValueChecks& checks,
                       const CellPolynomials<D>& u, const Stresses& result) {
  const auto slopes = u.tables(lagrange_slopes<D>);
  const CellPolynomials<D> tensors{u.degree, 6, result.node_tensors};
  const Array<double> node_von_mises = result.node_von_mises;
  const Array<double> centre_tensors = result.tensors;
  const Array<double> von_mises = result.von_mises;
  for_each(
      node_stresses_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for_node_stresses(
            cells, cell, problem, checks, u, slopes, [&](int node, const Point<6>& stress) {
              for (int c = 0; c < 6; ++c) tensors.of(cell)[6 * node + c] = stress[c];
              node_von_mises(cell * node_count(D, u.degree) + node) = von_mises_of(stress.values);
            });
        Barycentric<D> middle;
        for (int k = 0; k <= D; ++k) middle[k] = 1.0 / (D + 1);
        double* const tensor = &centre_tensors(std::size_t{6} * cell);
        for (int c = 0; c < 6; ++c) tensor[c] = tensors.value(cell, middle, c);
        von_mises(cell) = von_mises_of(tensor);
      });
}

// At each vertex, the mean of what the cells around it have there.
template <int D>
Array<double> corner_means(const LeafMesh<D>& mesh, const CellPolynomials<D>& polynomials) {
  const Cells<D> cells = mesh.cells;
  const Array<double> corners = extended(node_stresses_label, with_degree(polynomials, 1).values,
                                         cells.vertices.extent(0) * (D + 1));
  mesh.cell_halo().widened(D + 1).update(corners);
  auto means = tabulate<double>(
      node_stresses_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        double sum = 0;
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          sum += corners(cells.stars.entries(i).cell() * (D + 1) + cells.stars.entries(i).corner());
        }
        return sum / (cells.stars.end(v) - cells.stars.begin(v));
      });
  mesh.vertex_halo.update(means);
  return means;
}

}  // namespace

template <int D>
void raise_to_node_stresses(const Cells<D>& cells, const ProblemData& problem,
                            const CellPolynomials<D>& u, const Array<Index>& chosen,
                            const Array<double>& von_mises) {
  const auto slopes = u.tables(lagrange_slopes<D>);
  const ValueChecks checks;
  for_each(
      node_stresses_label, length(chosen), KOKKOS_LAMBDA(Index i) {
        double& greatest = von_mises(chosen(i));
        for_node_stresses(cells, chosen(i), problem, checks, u, slopes,
                          [&](int, const Point<6>& stress) {
                            greatest = max(greatest, von_mises_of(stress.values));
                          });
      });
}

template void raise_to_node_stresses(const Cells<2>&, const ProblemData&, const CellPolynomials<2>&,
                                     const Array<Index>&, const Array<double>&);
template void raise_to_node_stresses(const Cells<3>&, const ProblemData&, const CellPolynomials<3>&,
                                     const Array<Index>&, const Array<double>&);

}  // namespace detail

template <int D>
Stresses stresses(const LeafMesh<D>& mesh, const Problem& problem, const CellPolynomials<D>& u) {
  using namespace detail;
  const Cells<D> cells = mesh.cells;
  const int degree = u.degree;
  check_elastic(problem);
  mesh.comm().together([&] { check_polynomials(u, cells.owned_cells); });
  if (u.components != D || degree > AdaptOptions::most_degree(D) ||
      (cells.curves.degree > 1 && cells.curves.degree != degree)) {
    throw Error("these are no displacements on this mesh; give the polynomials of its solution");
  }
  const BoundProblem bound(problem, *mesh.forest.metadata());
  Stresses result{allocate<double>(node_stresses_label, std::size_t{6} * cells.owned_cells),
                  allocate<double>(node_stresses_label, cells.owned_cells),
                  {},
                  0,
                  {},
                  CellPolynomials<D>::on(cells.owned_cells, degree, 6).values,
                  CellPolynomials<D>::on(cells.owned_cells, degree, 1).values};
  const ValueChecks checks;
  set_node_stresses(cells, bound.data, checks, with_degree(u, degree), result);
  checks.raise(mesh.comm(), bound.formulas, D);
  result.vertex_von_mises = corner_means<D>(mesh, {degree, 1, result.node_von_mises});
  const int size = node_count(D, degree);
  find_greatest<D>(
      mesh.comm(), result.node_von_mises, result, KOKKOS_LAMBDA(Index found) {
        Point<D> place{};
        for_nodes<D>(degree, [&](int node, const NodeIndex<D>& index) {
          if (node != found % size) return;
          place = cells.map(found / size).point(node_coordinates<D>(degree, index));
        });
        return place;
      });
  return result;
}

template Stresses stresses(const LeafMesh<2>&, const Problem&, const CellPolynomials<2>&);
template Stresses stresses(const LeafMesh<3>&, const Problem&, const CellPolynomials<3>&);

}  // namespace coppice
