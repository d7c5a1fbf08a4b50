#include <coppice/solvers/elliptic/detail/high_order/element.hpp>

#include <coppice/mesh/element/polynomials.hpp>
#include <coppice/solvers/elliptic/detail/high_order/low_energy_basis.hpp>

namespace coppice::detail {
namespace {

// A coefficient depends only on the function's values on its entity and that entity's boundary.
// The zeros that follow must be exact, or terms from cells that a rank lacks would count.
HostMatrix within_closures(const HostMatrix& matrix, const std::vector<unsigned>& rows,
                           const std::vector<unsigned>& columns) {
  return HostMatrix::of(matrix.rows(), matrix.columns(), [&](int i, int j) {
    return (columns[j] & ~rows[i]) == 0 ? matrix(i, j) : 0;
  });
}

template <int D>
FacetElement facet_element(int degree) {
  const LowEnergyBasis& basis = LowEnergyBasis::of_degree<D>(degree);
  std::vector<std::uint8_t> places;
  std::vector<int> last;
  for (int facet = 0; facet <= D; ++facet) {
    last = basis.places_within(~(1U << facet));
    places.insert(places.end(), last.begin(), last.end());
  }
  const auto size = static_cast<int>(last.size());
  const HostMatrix modes = basis.values.columns_at(last);
  const QuadratureRule rule = gauss_rule(D - 1, facet_rule_size<D>(degree));
  const HostMatrix values = orthonormal_modes(on_facet(rule.points, D), degree) * modes;
  const HostMatrix weighted = HostMatrix::of(
      size, values.rows(), [&](int i, int q) { return values(q, i) * rule.weights[q]; });
  return {size,
          keep_on_device(places),
          gauss_table<D - 1>(facet_rule_size<D>(degree)),
          keep_on_device(values),
          keep_on_device(orthonormal_modes(rule.points, degree - 1)),
          keep_on_device((weighted * values).solve(weighted))};
}

// The outward flux through facet k, times its measure, is -D times the flux's part for coordinate
// k. The parts of all coordinates add up to 0.
template <int D>
HostMatrix flux_traces(int degree) {
  const QuadratureRule rule = gauss_rule(D - 1, degree);
  const HostMatrix project = projection_on_modes(rule, degree - 1);
  const int rows = project.rows();
  const int modes = node_count(D, degree - 1);
  HostMatrix traces((D + 1) * rows, D * modes);
  for (int facet = 0; facet <= D; ++facet) {
    const HostMatrix trace = project * orthonormal_modes(on_facet(rule.points, facet), degree - 1);
    for (int j = 0; j < D * modes; ++j) {
      const int factor = facet == 0 ? D : facet == j / modes + 1 ? -D : 0;
      for (int i = 0; i < rows; ++i) traces(facet * rows + i, j) = factor * trace(i, j % modes);
    }
  }
  return traces;
}

template <int D>
HostMatrix mean_squares(const HostMatrix& values, const HostMatrix& slopes) {
  const int modes = slopes.rows() / D;
  HostMatrix squares(values.columns(), D * (D + 1) / 2 + 1);
  for (int i = 0; i < values.columns(); ++i) {
    int column = 0;
    for (int d = 0; d < D; ++d) {
      for (int e = 0; e <= d; ++e, ++column) {
        for (int s = 0; s < modes; ++s) {
          squares(i, column) +=
              (e < d ? 2 : 1) * slopes(d * modes + s, i) * slopes(e * modes + s, i);
        }
      }
    }
    for (int s = 0; s < values.rows(); ++s) squares(i, column) += values(s, i) * values(s, i);
  }
  return squares;
}

// The even modes, and the odd ones.
template <int D>
std::array<std::vector<int>, 2> modes_by_parity(int degree) {
  constexpr double point[] = {0.137, 0.291, 0.173, 0.399};
  const HostMatrix values = orthonormal_modes(
      HostMatrix::of(2, D + 1, [&](int q, int k) { return point[k < 2 ? k ^ q : k]; }), degree);
  std::array<std::vector<int>, 2> modes;
  for (int s = 0; s < values.columns(); ++s) modes[values(0, s) * values(1, s) < 0].push_back(s);
  return modes;
}

// In the order of EvenOdd::places.
template <int D>
std::array<std::vector<int>, 4> places_by_parity(int degree) {
  const auto indices = node_indices(D, degree);
  const std::vector<int> nodes = nodes_by_entity<D>(degree);
  std::array<std::vector<int>, 4> kinds;
  for (int place = 0; place < node_count(D, degree); ++place) {
    const auto [first, second, third, fourth] = indices[nodes[place]];
    const bool has_partner = (first > 0) != (second > 0);
    kinds[has_partner                     ? (first > 0 ? 0 : 2)
          : second > 0 && second % 2 == 0 ? 3
                                          : 1]
        .push_back(place);
  }
  return kinds;
}

template <int D>
EvenOdd even_and_odd(int degree, const HostMatrix& slopes) {
  const auto kinds = places_by_parity<D>(degree);
  const auto modes = modes_by_parity<D>(degree - 1);
  EvenOdd result{static_cast<int>(kinds[0].size()),
                 static_cast<int>(modes[0].size()),
                 keep_on_device(even_odd_places<D>(degree)),
                 {},
                 {}};
  for (int part = 0; part < 2; ++part) {
    std::vector<int> columns = kinds[0];
    columns.insert(columns.end(), kinds[2 * part + 1].begin(), kinds[2 * part + 1].end());
    std::vector<std::pair<int, int>> rows;  // A slope and a mode.
    for (int d = 0; d < D; ++d) {
      for (const int mode : modes[d == 0 ? 1 - part : part]) rows.emplace_back(d, mode);
    }
    const HostMatrix table = HostMatrix::of(
        static_cast<int>(rows.size()), static_cast<int>(columns.size()), [&](int i, int j) {
          const auto [d, mode] = rows[i];
          return slopes(d * slopes.rows() / D + mode, columns[j]) -
                 (d > 0 ? slopes(mode, columns[j]) / 2 : 0);
        });
    result.slopes[part] = keep_on_device(table);
    result.slopes_transposed[part] = keep_on_device(table.transposed());
  }
  return result;
}

template <int D>
Element<D> make_element(int degree) {
  const LowEnergyBasis& basis = LowEnergyBasis::of_degree<D>(degree);
  const int size = node_count(D, degree);
  const int modes = node_count(D, degree - 1);
  const HostMatrix slopes = basis.derivatives * basis.values;
  const HostMatrix divergence = HostMatrix::of(modes, D * modes, [&](int i, int j) {
    return basis.derivatives(j / modes * modes + i, j % modes);
  });
  const std::vector<unsigned>& places = basis.entities;
  const std::vector<unsigned> nodes = node_entities(D, degree);
  // Exact zeros and ones, so that cells agree bitwise at their vertices.
  HostMatrix to_nodes = within_closures(
      orthonormal_modes(lagrange_nodes(D, degree), degree) * basis.values, nodes, places);
  const std::vector<int> by_entity = nodes_by_entity<D>(degree);
  for (int k = 0; k <= D; ++k) to_nodes(by_entity[k], k) = 1;
  return {degree,
          size,
          modes,
          node_count(D - 1, degree - 1),
          keep_on_device(basis.values),
          keep_on_device(basis.values.transposed()),
          keep_on_device(slopes),
          keep_on_device(slopes.transposed()),
          keep_on_device(divergence),
          keep_on_device(flux_traces<D>(degree)),
          keep_on_device(mean_squares<D>(basis.values, slopes)),
          keep_on_device(to_nodes),
          keep_on_device(within_closures(to_nodes.inverse(), places, nodes)),
          even_and_odd<D>(degree, slopes),
          node_orders<D>(degree),
          facet_element<D>(degree)};
}

}  // namespace

template <int D>
std::vector<std::uint8_t> even_odd_places(int degree) {
  std::vector<std::uint8_t> places;
  for (const auto& kind : places_by_parity<D>(degree))
    places.insert(places.end(), kind.begin(), kind.end());
  return places;
}

template <int D>
const Element<D>& Element<D>::of_degree(int degree) {
  return made_once(degree, [&] { return make_element<D>(degree); });
}

template <int D>
const CellRule& CellRule::for_degree(int degree) {
  return made_once(degree, [&] {
    const QuadratureRule rule = gauss_rule(D, degree + 1);
    const int size = rule.points.rows();
    const HostMatrix modes = orthonormal_modes(rule.points, degree);
    const auto weighted = [&](int mode, int q) { return modes(q, mode) * rule.weights[q]; };
    return CellRule{size,
                    keep_on_device(HostMatrix::of(
                        size, D, [&](int q, int d) { return rule.points(q, d + 1); })),
                    keep_on_device(rule.weights), keep_on_device(modes),
                    keep_on_device(HostMatrix::of(modes.columns(), size, weighted))};
  });
}

template <int D>
Table embedding(int lower, int least, int greatest) {
  return made_once((lower * 16 + least) * 16 + greatest, [&] {
    const LowEnergyBasis& low = LowEnergyBasis::of_degree<D>(lower);
    if (lower == greatest) return keep_on_device(HostMatrix::identity(low.values.rows()));
    HostMatrix table(low.values.rows(), functions_below<D>(greatest + 1, least));
    for (int degree = least; degree <= greatest; ++degree) {
      const HostMatrix change = change_of_degree(low, LowEnergyBasis::of_degree<D>(degree), ~0U);
      const int first = functions_below<D>(degree, least);
      for (int j = 0; j < change.columns(); ++j) {
        for (int i = 0; i < change.rows(); ++i) table(j, first + i) = change(i, j);
      }
    }
    return keep_on_device(table);
  });
}

template struct Element<2>;
template struct Element<3>;
template const CellRule& CellRule::for_degree<2>(int);
template const CellRule& CellRule::for_degree<3>(int);
template std::vector<std::uint8_t> even_odd_places<2>(int);
template std::vector<std::uint8_t> even_odd_places<3>(int);
template Table embedding<2>(int, int, int);
template Table embedding<3>(int, int, int);

}  // namespace coppice::detail
