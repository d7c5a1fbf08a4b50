#include <coppice/solvers/elliptic/detail/high_order/minimum_rule.hpp>

#include <coppice/solvers/elliptic/detail/high_order/low_energy_basis.hpp>

namespace coppice::detail {
namespace {

template <int D>
std::vector<std::uint8_t> closure_places(int degree) {
  constexpr int width = MinimumRule<D>::closure_size;
  const LowEnergyBasis& basis = LowEnergyBasis::of_degree<D>(degree);
  const std::vector<std::uint8_t> order = even_odd_places<D>(degree);
  std::vector<std::uint8_t> in_halves(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) in_halves[order[i]] = i;
  std::vector<std::uint8_t> closures(2 * entity_count<D> * width);
  for (int entity = 0; entity < entity_count<D> - 1; ++entity) {
    int next = entity * width;
    for (const int place : basis.places_within(corners_of_entity<D>(entity))) {
      closures[entity_count<D> * width + next] = in_halves[place];
      closures[next++] = place;
    }
  }
  return closures;
}

// An entity's boundary is at the higher degree in both. Returns the expansion and the truncation.
template <int D>
std::pair<HostMatrix, HostMatrix> entity_changes(int dimension, int lower, int higher) {
  const LowEnergyBasis& low = LowEnergyBasis::of_degree<D>(lower);
  const LowEnergyBasis& high = LowEnergyBasis::of_degree<D>(higher);
  const unsigned corners = (2U << dimension) - 1;
  const HostMatrix up = change_of_degree(low, high, corners);
  const HostMatrix down = change_of_degree(high, low, corners);
  const int size = inner_node_count(dimension, lower);
  const int room = inner_node_count(dimension, higher);
  const int low_boundary = down.rows() - size;
  const int boundary = up.rows() - room;
  const HostMatrix to_lower = HostMatrix::of(down.rows(), boundary + size, [&](int i, int j) {
    return i < low_boundary                   ? (j < boundary ? down(i, j) : 0)
           : i - low_boundary == j - boundary ? 1
                                              : 0;
  });
  const auto last_rows = [](const HostMatrix& matrix, int count) {
    return HostMatrix::of(count, matrix.columns(),
                          [&](int i, int j) { return matrix(matrix.rows() - count + i, j); });
  };
  return {last_rows(up, room) * to_lower, last_rows(down, size)};
}

Table keep_with_rows(const HostMatrix& matrix, int rows) {
  return keep_on_device(
      HostMatrix::of((rows + lane_count - 1) / lane_count * lane_count, matrix.columns(),
                     [&](int i, int j) { return i < matrix.rows() ? matrix(i, j) : 0; }));
}

template <int D>
MinimumRule<D> make_rule(int degree) {
  std::vector<Tuple<Table, 3>> tables((D - 1) * degree);
  for (int dimension = 1; dimension < D; ++dimension) {
    const int room = inner_node_count(dimension, degree);
    for (int drop = 1; degree - drop >= 2; ++drop) {
      const auto [expansion, truncation] = entity_changes<D>(dimension, degree - drop, degree);
      tables[(dimension - 1) * degree + drop] = {
          {keep_with_rows(expansion, room),
           keep_with_rows(expansion.transposed(), node_count(dimension, degree)),
           keep_with_rows(truncation, room)}};
    }
  }
  return {degree, {}, keep_on_device(closure_places<D>(degree)), keep_on_device(tables)};
}

}  // namespace

template <int D>
MinimumRule<D> MinimumRule<D>::of_degree(int degree, const Array<EntityDegrees<D>>& degrees) {
  MinimumRule result = made_once(degree, [&] { return make_rule<D>(degree); });
  result.degrees = degrees;
  return result;
}

template struct MinimumRule<2>;
template struct MinimumRule<3>;

}  // namespace coppice::detail
