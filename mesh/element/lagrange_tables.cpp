#include <coppice/mesh/element/lagrange_tables.hpp>

#include <coppice/mesh/element/polynomials.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

// A function that may run on a device cannot call a host's lambda, so the host reads these.
template <int D>
KOKKOS_INLINE_FUNCTION void store_lagrange(int degree, const Barycentric<D>& at, double* values,
                                           Point<D>* slopes) {
  for_lagrange_slopes<D>(degree, at, [&](int i, double value, const Point<D>& along) {
    values[i] = value;
    slopes[i] = along;
  });
}

}  // namespace

template <int D>
NodeOrders node_orders(int degree) {
  return made_once(degree, [&] {
    const int size = node_count(D, degree);
    std::vector<std::uint16_t> positions(std::size_t{4 << (2 * D)} * size);
    Tuple<int, D + 1> names;
    std::iota(names.values, names.values + D + 1, 0);
    do {
      const auto order = CornerOrder::by(names);
      for_nodes<D>(degree, [&](int node, const NodeIndex<D>& index) {
        positions[order.code * size + node] = node_position<D>(degree, order.unsorted(index));
      });
    } while (std::next_permutation(names.values, names.values + D + 1));
    return NodeOrders{keep_on_device(positions), size};
  });
}

template <int D>
std::vector<int> nodes_by_entity(int degree) {
  auto next = EntityLayout<D>::of_degree(degree).firsts;
  std::vector<int> nodes(node_count(D, degree));
  for_nodes<D>(degree, [&](int node, const NodeIndex<D>& index) {
    nodes[next[entity_with<D>(corners_around<D>(index))]++] = node;
  });
  return nodes;
}

template <int D>
Table lagrange_slopes(int degree) {
  return made_once(degree, [&] {
    const int size = node_count(D, degree);
    HostMatrix table(D * size, size);
    std::vector<double> values(size);
    std::vector<Point<D>> slopes(size);
    for_nodes<D>(degree, [&](int i, const NodeIndex<D>& index) {
      store_lagrange<D>(degree, node_coordinates<D>(degree, index), values.data(), slopes.data());
      for (int j = 0; j < size; ++j) {
        for (int d = 0; d < D; ++d) table(d * size + i, j) = slopes[j][d];
      }
    });
    return keep_on_device(table);
  });
}

template <int D>
HostMatrix entity_extension(int degree) {
  const HostMatrix basis = hierarchical_basis(lagrange_nodes(D, degree), degree);
  const std::vector<unsigned> entities = node_entities(D, degree);
  const int size = basis.rows();
  const HostMatrix within = HostMatrix::of(
      size, size, [&](int i, int j) { return entities[i] == entities[j] ? basis(i, j) : 0; });
  const HostMatrix extension = basis * within.inverse();
  return HostMatrix::of(size, size, [&](int i, int j) {
    return entities[i] == entities[j] ? static_cast<double>(i == j) : extension(i, j);
  });
}

template <int D>
Table gauss_table(int count) {
  return made_once(count, [&] {
    const QuadratureRule rule = gauss_rule(D, count);
    return keep_on_device(HostMatrix::of(rule.points.rows(), D + 2, [&](int q, int k) {
      return k <= D ? rule.points(q, k) : rule.weights[q];
    }));
  });
}

#define INSTANTIATE(D)                               \
  template Table gauss_table<D>(int);                \
  template NodeOrders node_orders<D>(int);           \
  template std::vector<int> nodes_by_entity<D>(int); \
  template Table lagrange_slopes<D>(int);            \
  template HostMatrix entity_extension<D>(int);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE
template Table gauss_table<1>(int);

}  // namespace coppice::detail
