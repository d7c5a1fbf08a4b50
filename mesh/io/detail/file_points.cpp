#include <coppice/mesh/io/detail/file_points.hpp>

#include <coppice/kernels/dense/ordered_sum.hpp>
#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/field/numbering.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* file_points_label = "coppice::mesh::file_points";

// Each cell's nodes in its own order, ghost cells included.
template <int D>
Array<Index> own_rows(const CellNodes<D>& nodes, int order) {
  const NodeOrders orders = node_orders<D>(order);
  const Array<int> by_entity = to_device(file_points_label, nodes_by_entity<D>(order));
  auto rows = allocate<Index>(file_points_label, nodes.numbers.extent(0));
  for_each(
      file_points_label, length(nodes.orders), KOKKOS_LAMBDA(Index cell) {
        for (int i = 0; i < orders.size; ++i) {
          rows(cell * orders.size + orders[nodes.orders(cell)][by_entity(i)]) = nodes.of(cell)[i];
        }
      });
  return rows;
}

template <int D>
Array<Point<D>> node_positions(const Cells<D>& cells, const Numbering<D>& numbering,
                               const Array<Index>& rows, int order) {
  const CellNodes<D> nodes = numbering.nodes;
  auto positions = allocate<Point<D>>(file_points_label, nodes.count);
  for_each(
      file_points_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const CellMap<D> map = cells.map(cell);
        for_nodes<D>(order, [&](int i, const NodeIndex<D>& index) {
          const Index node = rows(cell * nodes.layout.width() + i);
          if (node < nodes.led(cell) || node >= nodes.led(cell + 1)) return;
          positions(node) = map.point(node_coordinates<D>(order, index));
        });
      });
  numbering.halo.update(positions);
  return positions;
}

// Takes the means of the cells' values at the nodes that they share.
template <int D>
class NodeMeans {
 public:
  NodeMeans(const LeafMesh<D>& mesh, const Numbering<D>& numbering, const Array<Index>& rows)
      : mesh_(mesh),
        numbering_(numbering),
        cells_(cells_at_owned_nodes(mesh, numbering.nodes)),
        size_(numbering.nodes.layout.width()),
        sum_(rows_of(rows, size_, cells_), size_, numbering.nodes.owned, numbering.nodes.count),
        counts_(sums({}, 1, 0)) {}

  // Without values, it counts the cells.
  [[nodiscard]] Array<double> sums(const Array<double>& values, int components, int c) const {
    const Array<Index> cells = cells_;
    const std::size_t size = size_;
    auto result = filled(file_points_label, numbering_.nodes.owned, 0.0);
    sum_.add<1>(
        file_points_label, result, KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<1>& sink) {
          const BatchItems items(batch, length(cells));
          for (int l = 0; l < items.count; ++l) {
            sink.add(items[l], [&](int i, int) {
              return values.extent(0) == 0 ? 1
                                           : values((cells(items[l]) * size + i) * components + c);
            });
          }
        });
    return result;
  }

  [[nodiscard]] Array<double> of(const CellPolynomials<D>& polynomials) const {
    const int components = polynomials.components;
    const Array<double> values = extended(file_points_label, polynomials.values,
                                          mesh_.cells.vertices.extent(0) * polynomials.width());
    mesh_.cell_halo().widened(polynomials.width()).update(values);
    const Array<double> counts = counts_;
    auto means = allocate<double>(file_points_label,
                                  static_cast<std::size_t>(numbering_.nodes.count) * components);
    for (int c = 0; c < components; ++c) {
      const Array<double> totals = sums(values, components, c);
      for_each(
          file_points_label, length(totals),
          KOKKOS_LAMBDA(Index i) { means(i * components + c) = totals(i) / counts(i); });
    }
    numbering_.halo.widened(components).update(means);
    return means;
  }

 private:
  const LeafMesh<D>& mesh_;
  const Numbering<D>& numbering_;
  Array<Index> cells_;
  int size_;
  OrderedSum sum_;
  Array<double> counts_;
};

}  // namespace

template <int D>
FilePoints<D> FilePoints<D>::of(const LeafMesh<D>& mesh, const OutputData& data) {
  const int order = max(mesh.cells.curves.degree, data.nodes.empty() ? 1 : data.degree);
  if (order == 1 && data.nodes.empty()) {
    return {1,
            {mesh.cells, {nullptr, D + 1}, {}},
            mesh.cells.owned_vertices,
            mesh.global_vertices,
            mesh.cells.points,
            mesh.global_vertex_numbers(),
            data.vertices};
  }
  const Numbering<D> numbering = number_nodes(mesh, EntityLayout<D>::of_degree(order));
  const Array<Index> rows = own_rows(numbering.nodes, order);
  FilePoints result{order,
                    {mesh.cells, node_orders<D>(order), rows},
                    numbering.nodes.owned,
                    numbering.global_nodes,
                    node_positions(mesh.cells, numbering, rows, order),
                    global_numbers(numbering.halo, numbering.nodes.owned, numbering.nodes.count),
                    {}};
  const NodeMeans<D> means(mesh, numbering, rows);
  const auto add = [&](const std::string& name, const CellPolynomials<D>& polynomials) {
    const auto has_name = [&](const NamedValues& field) { return field.name == name; };
    if (std::any_of(result.fields.begin(), result.fields.end(), has_name)) return;
    result.fields.push_back(
        {name, means.of(with_degree(polynomials, order)), polynomials.components});
  };
  for (const auto& [name, values, components] : data.nodes)
    add(name, {data.degree, components, values});
  for (const auto& [name, values, components] : data.vertices) {
    add(name, linear_polynomials(mesh, values, components));
  }
  return result;
}

template <int D>
Array<Index> FilePoints<D>::used() const {
  const CellPoints<D> points = of_cells;
  const auto flags = filled<std::uint8_t>(file_points_label, length(positions), 0);
  for_each(
      file_points_label, points.cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Tuple<int, D + 1> corners = points.oriented(cell);
        for (int i = 0; i < points.orders.size; ++i) flags(points.at(cell, corners, i)) = 1;
      });
  return select(
      file_points_label, length(flags), KOKKOS_LAMBDA(Index i) { return flags(i) != 0; });
}

template struct FilePoints<2>;
template struct FilePoints<3>;

}  // namespace coppice::detail
