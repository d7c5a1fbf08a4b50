#include <coppice/solvers/elliptic/detail/high_order/low_energy_basis.hpp>

#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/element/polynomials.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

template <class Test>
std::vector<int> places_where(const std::vector<unsigned>& entities, const Test& test) {
  std::vector<int> places;
  for (int i = 0; i < static_cast<int>(entities.size()); ++i) {
    if (test(entities[i])) places.push_back(i);
  }
  return places;
}

// On the equilateral cell, up to a factor.
template <int D>
HostMatrix equilateral_stiffness(const HostMatrix& slopes) {
  const int modes = slopes.rows() / D;
  return slopes.transposed() * HostMatrix::of(slopes.rows(), slopes.columns(), [&](int i, int j) {
           double flux = (D + 1) * slopes(i, j);
           for (int d = 0; d < D; ++d) flux -= slopes(d * modes + i % modes, j);
           return flux;
         });
}

// The low-energy functions, as columns of coefficients of those that have this stiffness.
HostMatrix of_low_energy(const HostMatrix& stiffness, const std::vector<unsigned>& entities) {
  HostMatrix change(stiffness.rows(), stiffness.rows());
  for (unsigned entity = 1; entity <= 15; ++entity) {
    const auto own = places_where(entities, [&](unsigned e) { return e == entity; });
    const auto above =
        places_where(entities, [&](unsigned e) { return e != entity && (e & entity) == entity; });
    const auto count = static_cast<int>(own.size());
    const HostMatrix coupling = stiffness.part(above, own);
    const HostMatrix solved = stiffness.part(above, above).solve(coupling);
    const HostMatrix harmonic =
        HostMatrix::of(solved.rows(), count, [&](int i, int j) { return -solved(i, j); });
    const HostMatrix scales =
        count_bits(entity) == 1
            ? HostMatrix::identity(count)
            : (stiffness.part(own, own) + coupling.transposed() * harmonic).orthonormaliser();
    const HostMatrix extension = harmonic * scales;
    for (int j = 0; j < count; ++j) {
      for (int i = 0; i < count; ++i) change(own[i], own[j]) = scales(i, j);
      for (int i = 0; i < extension.rows(); ++i) change(above[i], own[j]) = extension(i, j);
    }
  }
  return change;
}

template <int D>
LowEnergyBasis make_basis(int degree) {
  const int size = node_count(D, degree);
  const int modes = node_count(D, degree - 1);
  const HostMatrix points = lobatto_nodes(D, degree);
  const HostMatrix to_modes = orthonormal_modes(points, degree).inverse();
  HostMatrix derivatives(D * modes, size);
  for (int d = 0; d < D; ++d) {
    const HostMatrix one = to_modes.corner(modes, size) * orthonormal_modes(points, degree, d + 1);
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i < modes; ++i) derivatives(d * modes + i, j) = one(i, j);
    }
  }
  const std::vector<int> nodes = nodes_by_entity<D>(degree);
  const std::vector<unsigned> by_node = node_entities(D, degree);
  const auto indices = node_indices(D, degree);
  std::vector<unsigned> entities;
  std::vector<std::array<int, 4>> names;
  for (const int node : nodes) {
    entities.push_back(by_node[node]);
    names.emplace_back(indices[node])[lowest_bit(by_node[node])] = 1;
  }
  const HostMatrix hierarchical = to_modes * hierarchical_basis(points, degree).columns_at(nodes);
  const HostMatrix change =
      of_low_energy(equilateral_stiffness<D>(derivatives * hierarchical), entities);
  return {hierarchical * change, derivatives, change, change.inverse(), entities, names};
}

}  // namespace

template <int D>
const LowEnergyBasis& LowEnergyBasis::of_degree(int degree) {
  return made_once(degree, [&] { return make_basis<D>(degree); });
}

std::vector<int> LowEnergyBasis::places_within(unsigned corners) const {
  return places_where(entities, [&](unsigned entity) { return (entity & ~corners) == 0; });
}

HostMatrix change_of_degree(const LowEnergyBasis& from, const LowEnergyBasis& to,
                            unsigned corners) {
  const std::vector<int> columns = from.places_within(corners);
  const std::vector<int> rows = to.places_within(corners);
  std::array<std::vector<int>, 2> common;
  for (const int place : columns) {
    const auto found = std::find(to.names.begin(), to.names.end(), from.names[place]);
    if (found == to.names.end()) continue;
    common[0].push_back(place);
    common[1].push_back(static_cast<int>(found - to.names.begin()));
  }
  const HostMatrix change =
      to.from_hierarchical.part(rows, common[1]) * from.to_hierarchical.part(common[0], columns);
  // The zeros must be exact, or terms from cells that a rank lacks would count.
  return HostMatrix::of(change.rows(), change.columns(), [&](int i, int j) {
    return (from.entities[columns[j]] & ~to.entities[rows[i]]) == 0 ? change(i, j) : 0;
  });
}

template const LowEnergyBasis& LowEnergyBasis::of_degree<2>(int);
template const LowEnergyBasis& LowEnergyBasis::of_degree<3>(int);

}  // namespace coppice::detail
