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
Table node_table(int degree) {
  return made_once(degree, [&] { return keep_on_device(lagrange_nodes(D, degree)); });
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION void clear_rest_of_row(const CellPolynomials<D>& polynomials,
                                                   Index cell) {
  double* const row = polynomials.of(cell);
  const int used = node_count(D, polynomials.degree_of(cell)) * polynomials.components;
  for (int i = used, end = polynomials.width(); i < end; ++i) row[i] = 0;
}

// Copies a cell's polynomial from one row to another, which may have another degree. Lanes run
// across the nodes.
template <int D>
KOKKOS_INLINE_FUNCTION void copy_polynomial(const double* old, int degree, int components,
                                            int new_degree, const Table& nodes, double* values) {
  if (new_degree == degree) {
    for (int i = 0; i < nodes.rows * components; ++i) values[i] = old[i];
    return;
  }
  for (Index batch = 0; batch < batches_of(nodes.rows); ++batch) {
    const BatchItems items(batch, nodes.rows);
    Tuple<Batch, D + 1> at;
    for (int k = 0; k <= D; ++k) {
      for (int l = 0; l < batch_size; ++l) at[k][l] = nodes(items[l], k);
    }
    const LagrangeFactors<D, Batch> lagrange(degree, at);
    for (int c = 0; c < components; ++c) {
      const Batch found = lagrange.sum([&](int node) { return old[node * components + c]; });
      for (int l = 0; l < items.count; ++l) values[items[l] * components + c] = found[l];
    }
  }
  // Cells agree bitwise at their vertices.
  for (int k = 0; k <= D; ++k) {
    const auto corner = [&](int its_degree) {
      NodeIndex<D> index{};
      index[k] = its_degree;
      return node_position<D>(its_degree, index) * components;
    };
    for (int c = 0; c < components; ++c) values[corner(new_degree) + c] = old[corner(degree) + c];
  }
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
        const LagrangeFactors<D, Batch> lagrange(polynomials.degree_of(cells(i)), at);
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
  if (length(polynomials.degrees) == 0) return;
  check_length("degrees of polynomials", length(polynomials.degrees), cells, "owned cells");
  const Index bad = find_first(
      polynomials_label, cells, KOKKOS_LAMBDA(Index cell) {
        return polynomials.degrees(cell) < 1 || polynomials.degrees(cell) > polynomials.degree;
      });
  if (bad == none) return;
  throw Error(fmt::format("the polynomial of cell {} has the degree {}; make it 1 to {}", bad,
                          read(polynomials.degrees, bad), polynomials.degree));
}

template <int D>
Interval range_of(const Communicator& comm, const CellPolynomials<D>& polynomials) {
  const int components = polynomials.components;
  std::vector<double> ends;
  for (const double sign : {-1, 1}) {
    ends.push_back(maximum<double>(
        "coppice::mesh::extremes", length(polynomials.values) / polynomials.width(),
        KOKKOS_LAMBDA(Index cell) {
          const double* values = polynomials.of(cell);
          double most = -HUGE_VAL;
          for (int i = node_count(D, polynomials.degree_of(cell)); i > 0;
               --i, values += components) {
            double square = 0;
            for (int c = 0; c < components && components > 1; ++c) square += values[c] * values[c];
            most = max(most, sign * (components == 1 ? *values : square));
          }
          return most;
        }));
  }
  comm.reduce(ends, MPI_MAX);
  const Interval range{0 - ends[0], ends[1] + 0};  // No zero has a sign.
  return components == 1 ? range : Interval{std::sqrt(range.low), std::sqrt(range.high)};
}

template <int D>
CellPolynomials<D> polynomials_on(Index cells, const CellDegrees& degrees, int components) {
  const GlobalIndex count = GlobalIndex{cells} * node_count(D, degrees.greatest) * components;
  check_local_count(count, "values of polynomials");
  CellPolynomials<D> result{degrees.greatest, components,
                            allocate<double>(polynomials_label, count)};
  if (!degrees.are_mixed()) return result;
  result.degrees = slice(degrees.each, 0, cells);
  for_each(
      polynomials_label, cells, KOKKOS_LAMBDA(Index cell) { clear_rest_of_row(result, cell); });
  return result;
}

template <int D>
CellPolynomials<D> with_degrees(const CellPolynomials<D>& polynomials, const CellDegrees& degrees) {
  const Index cells = length(polynomials.values) / polynomials.width();
  auto result = polynomials_on<D>(cells, degrees, polynomials.components);
  const ByDegree<Table> nodes = degrees.tables(node_table<D>);
  for_each(
      polynomials_label, cells, KOKKOS_LAMBDA(Index cell) {
        copy_polynomial<D>(polynomials.of(cell), polynomials.degree_of(cell), result.components,
                           degrees(cell), nodes[degrees(cell)], result.of(cell));
      });
  return result;
}

template <int D>
Curves<D> with_degrees(const Curves<D>& curves, const CellDegrees& degrees) {
  Curves<D> result{degrees.greatest, curves.rows, curves.offsets, degrees.each};
  if (length(curves.rows) == 0 ||
      (curves.degree == degrees.greatest && curves.degrees.data() == degrees.each.data()))
    return result;
  const Index count = length(curves.offsets) / node_count(D, curves.degree);
  const int size = node_count(D, degrees.greatest);
  check_local_count(GlobalIndex{count} * size, "nodes of cells");
  result.offsets = filled(polynomials_label, count * size, Point<D>{});
  const ByDegree<Table> nodes = degrees.tables(node_table<D>);
  for_each(
      polynomials_label, length(curves.rows), KOKKOS_LAMBDA(Index cell) {
        if (curves.rows(cell) == none) return;
        copy_polynomial<D>(curves.of(cell)->values, curves.degree_of(cell), D, degrees(cell),
                           nodes[degrees(cell)], result.offsets(curves.rows(cell) * size).values);
      });
  return result;
}

template <int D>
CellPolynomials<D> transfer(const CellPolynomials<D>& polynomials, const Forest<D>& earlier,
                            const Forest<D>& later, const CellDegrees& degrees) {
  const ParentMap map = parent_map(earlier, later);
  Parents<D> parents{{polynomials.degree, polynomials.components,
                      map.fetch(polynomials.values, polynomials.width())},
                     map.fetch(straight_corners(earlier)),
                     map.offsets,
                     map.parents};
  if (later.comm().any(length(polynomials.degrees) > 0)) {
    parents.polynomials.degrees = map.fetch(tabulate<std::uint8_t>(
        polynomials_label, earlier.owned_cells(),
        KOKKOS_LAMBDA(Index cell) { return polynomials.degree_of(cell); }));
  }
  const Array<std::uint8_t> is_unchanged = map.is_unchanged;
  const Array<Corners<D>> corners = straight_corners(later);
  const ByDegree<Table> nodes = degrees.tables(node_table<D>);
  auto result = polynomials_on<D>(later.owned_cells(), degrees, polynomials.components);
  for_each(
      "coppice::mesh::transfer_polynomials", later.owned_cells(), KOKKOS_LAMBDA(Index cell) {
        const Table& own = nodes[degrees(cell)];
        if (is_unchanged(cell) == 0)
          return parents.interpolate(cell, corners(cell), own, result.of(cell));
        const Index same = parents.cells(parents.offsets(cell));
        copy_polynomial<D>(parents.polynomials.of(same), parents.polynomials.degree_of(same),
                           result.components, degrees(cell), own, result.of(cell));
      });
  return result;
}

}  // namespace detail

template <int D>
CellPolynomials<D> CellPolynomials<D>::on(Index cells, int degree, int components) {
  detail::check_degree(degree, components);
  return detail::polynomials_on<D>(cells, detail::CellDegrees::all(degree), components);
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
  detail::check_degree(polynomials.degree, polynomials.components);
  detail::check_degree(degree, polynomials.components);
  if (length(polynomials.degrees) > 0) {
    detail::check_polynomials(polynomials, length(polynomials.degrees));
  } else if (degree == polynomials.degree) {
    return polynomials;
  }
  return detail::with_degrees(polynomials, detail::CellDegrees::all(degree));
}

template <int D>
CellPolynomials<D> transfer(const CellPolynomials<D>& polynomials, const Forest<D>& earlier,
                            const Forest<D>& later) {
  later.comm().together([&] { detail::check_polynomials(polynomials, earlier.owned_cells()); });
  return detail::transfer(polynomials, earlier, later,
                          detail::CellDegrees::all(polynomials.degree));
}

#define INSTANTIATE(D)                                                                             \
  template struct CellPolynomials<D>;                                                              \
  template void detail::check_polynomials(const CellPolynomials<D>&, Index);                       \
  template detail::Interval detail::range_of(const Communicator&, const CellPolynomials<D>&);      \
  template CellPolynomials<D> detail::polynomials_on(Index, const CellDegrees&, int);              \
  template CellPolynomials<D> detail::with_degrees(const CellPolynomials<D>&, const CellDegrees&); \
  template detail::Curves<D> detail::with_degrees(const Curves<D>&, const CellDegrees&);           \
  template CellPolynomials<D> detail::transfer(const CellPolynomials<D>&, const Forest<D>&,        \
                                               const Forest<D>&, const CellDegrees&);              \
  template CellPolynomials<D> linear_polynomials(const LeafMesh<D>&, const Array<double>&, int);   \
  template CellPolynomials<D> with_degree(const CellPolynomials<D>&, int);                         \
  template CellPolynomials<D> transfer(const CellPolynomials<D>&, const Forest<D>&,                \
                                       const Forest<D>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice
