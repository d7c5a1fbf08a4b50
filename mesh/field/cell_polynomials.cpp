#include <coppice/mesh/field/cell_polynomials.hpp>

#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/element/polynomials.hpp>
#include <coppice/mesh/field/parent_map.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr const char* polynomials_label = "coppice::mesh::cell_polynomials";

void check_degree(int degree, int components) {
  if (degree >= 1 && degree <= max_polynomial_degree && components >= 1) return;
  throw Error(
      fmt::format("polynomials have the degree {} and {} components; give them a degree "
                  "from 1 to {}, and at least one component",
                  degree, components, max_polynomial_degree));
}

// The barycentric coordinates of each corner of a cell in another.
template <int D>
KOKKOS_INLINE_FUNCTION Tuple<Barycentric<D>, D + 1> located_in(const Corners<D>& parent,
                                                               const Corners<D>& cell) {
  const Shape<D> shape(parent);
  Tuple<Barycentric<D>, D + 1> result;
  for (int k = 0; k <= D; ++k) {
    const Point<D> step = (1 / shape.determinant) * (cell[k] - parent[0]);
    for (int j = 0; j <= D; ++j) result[k][j] = (j == 0 ? 1 : 0) + dot(shape.normals[j], step);
  }
  return result;
}

template <int D>
struct Parents {
  CellPolynomials<D> polynomials;
  Array<Corners<D>> corners;
  Array<Index> offsets;
  Array<Index> cells;

  // Each node takes its value from the parent that it lies deepest in. Lanes run across nodes.
  KOKKOS_INLINE_FUNCTION void interpolate(Index cell, const Corners<D>& x, const Table& nodes,
                                          double* values) const {
    const int components = polynomials.components;
    double depths[node_count(D, max_polynomial_degree)];
    for (Index i = offsets(cell); i < offsets(cell + 1); ++i) {
      const auto located = located_in<D>(corners(cells(i)), x);
      const double* const old = polynomials.of(cells(i));
      for (Index batch = 0; batch < batches_of(nodes.rows); ++batch) {
        const BatchItems items(batch, nodes.rows);
        Tuple<Batch, D + 1> at;
        set_zero(at.values, D + 1);
        for (int k = 0; k <= D; ++k) {
          Batch weight;
          for (int l = 0; l < batch_size; ++l) weight[l] = nodes(items[l], k);
          for (int j = 0; j <= D; ++j) at[j] += weight * located[k][j];
        }
        unsigned taken = 0;
        for (int l = 0; l < items.count; ++l) {
          double depth = at[0][l];
          for (int j = 1; j <= D; ++j) depth = min(depth, at[j][l]);
          if (i > offsets(cell) && !(depth > depths[items[l]])) continue;
          depths[items[l]] = depth;
          taken |= 1U << l;
        }
        if (taken == 0) continue;
        const LagrangeFactors<D, Batch> lagrange(polynomials.degree, at);
        for (int c = 0; c < components; ++c) {
          const Batch found = lagrange.sum([&](int node) { return old[node * components + c]; });
          for (int l = 0; l < items.count; ++l) {
            if ((taken >> l & 1U) != 0) values[items[l] * components + c] = found[l];
          }
        }
      }
    }
  }
};

}  // namespace

template <int D>
void check_polynomials(const CellPolynomials<D>& polynomials, Index cells) {
  check_degree(polynomials.degree, polynomials.components);
  check_length("values of polynomials", polynomials.values.extent(0),
               GlobalIndex{cells} * polynomials.width(), "components at the owned cells' nodes");
}

}  // namespace detail

template <int D>
CellPolynomials<D> CellPolynomials<D>::on(Index cells, int degree, int components) {
  detail::check_degree(degree, components);
  const GlobalIndex count = GlobalIndex{cells} * node_count(D, degree) * components;
  detail::check_local_count(count, "values of polynomials");
  return {degree, components, allocate<double>(detail::polynomials_label, count)};
}

template <int D>
CellPolynomials<D> linear_polynomials(const LeafMesh<D>& mesh, const Array<double>& values,
                                      int components) {
  const Cells<D> cells = mesh.cells;
  auto result = CellPolynomials<D>::on(cells.owned_cells, 1, components);
  detail::check_length("values", length(values), GlobalIndex{cells.vertex_count()} * components,
                       "components at the vertices");
  for_each(
      detail::polynomials_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for (int i = 0; i < result.width(); ++i) {
          result.of(cell)[i] =
              values(cells.vertices(cell)[i / components] * components + i % components);
        }
      });
  return result;
}

template <int D>
CellPolynomials<D> with_degree(const CellPolynomials<D>& polynomials, int degree) {
  const int components = polynomials.components;
  detail::check_degree(polynomials.degree, components);
  if (degree == polynomials.degree) return polynomials;
  const Index cells = length(polynomials.values) / polynomials.width();
  auto result = CellPolynomials<D>::on(cells, degree, components);
  const detail::Table table = detail::lagrange_interpolation<D>(polynomials.degree, degree);
  for_each(
      detail::polynomials_label, cells, KOKKOS_LAMBDA(Index cell) {
        for (int i = 0; i < result.width(); ++i) {
          const double* const old = polynomials.of(cell) + i % components;
          double sum = 0;
          for (int j = 0; j < table.columns; ++j) {
            sum += table(i / components, j) * old[j * components];
          }
          result.of(cell)[i] = sum;
        }
      });
  return result;
}

template <int D>
CellPolynomials<D> transfer(const CellPolynomials<D>& polynomials, const Forest<D>& earlier,
                            const Forest<D>& later) {
  using namespace detail;
  later.comm().together([&] { check_polynomials(polynomials, earlier.owned_cells()); });
  const int degree = polynomials.degree;
  const int width = polynomials.width();
  const ParentMap map = parent_map(earlier, later);
  const Parents<D> parents{{degree, polynomials.components, map.fetch(polynomials.values, width)},
                           map.fetch(straight_corners(earlier)),
                           map.offsets,
                           map.parents};
  const Array<std::uint8_t> is_unchanged = map.is_unchanged;
  const Array<Corners<D>> corners = straight_corners(later);
  const Table nodes = made_once(degree, [&] { return keep_on_device(lagrange_nodes(D, degree)); });
  auto result = CellPolynomials<D>::on(later.owned_cells(), degree, polynomials.components);
  for_each(
      "coppice::mesh::transfer_polynomials", later.owned_cells(), KOKKOS_LAMBDA(Index cell) {
        double* const values = result.of(cell);
        if (is_unchanged(cell) == 0) return parents.interpolate(cell, corners(cell), nodes, values);
        const double* const old = parents.polynomials.of(parents.cells(parents.offsets(cell)));
        for (int i = 0; i < width; ++i) values[i] = old[i];
      });
  return result;
}

#define INSTANTIATE(D)                                                                           \
  template struct CellPolynomials<D>;                                                            \
  template void detail::check_polynomials(const CellPolynomials<D>&, Index);                     \
  template CellPolynomials<D> linear_polynomials(const LeafMesh<D>&, const Array<double>&, int); \
  template CellPolynomials<D> with_degree(const CellPolynomials<D>&, int);                       \
  template CellPolynomials<D> transfer(const CellPolynomials<D>&, const Forest<D>&,              \
                                       const Forest<D>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice
