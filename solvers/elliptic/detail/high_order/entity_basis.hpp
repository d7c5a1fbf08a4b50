// The basis of a space along tagged edges; see EntityConditions.
#pragma once

#include <coppice/solvers/elliptic/detail/entity_conditions.hpp>
#include <coppice/solvers/elliptic/detail/high_order/space.hpp>

namespace coppice::detail {

template <int D>
struct EntityBasis {
  int degree;
  Cells<D> cells;
  CellNodes<D> nodes;
  Table to_nodes;
  Table from_nodes;

  static EntityBasis of(const Space<D>& space) {
    const Element<D>& element = space.element;
    return {element.degree, space.mesh.cells, space.nodes(), element.to_nodes, element.from_nodes};
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION CellMap<D> map(Index cell) const { return cells.map(cell); }

  /// The end that comes first in the cell's order leads an edge.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_nodes(const TaggedIncidence& here, const Visit& visit) const {
    const auto visit_owned = [&](int place) {
      if (const Index node = nodes.of(here.cell)[place]; node < nodes.owned) visit(node, place);
    };
    const int own = sorted(here, here.corner);
    const int other = sorted(here, here.other);
    visit_owned(own);
    if (own >= other) return;
    const int edge = entity_with<D>(1U << own | 1U << other);
    for (int place = nodes.layout.firsts[edge]; place < nodes.layout.firsts[edge + 1]; ++place)
      visit_owned(place);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(const TaggedIncidence& here, int place,
                                                    double share) const {
    if (here.is_point()) return 1;
    const LagrangeFactors<1> lagrange(degree, {{1 - share, share}});
    double sum = 0;
    for (int j = 0; j <= degree; ++j)
      sum += lagrange.factors[0][degree - j] * lagrange.factors[1][j] *
             to_nodes(position(here, j), place);
    return sum;
  }

  template <class F>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double coefficient(const TaggedIncidence& here, int place,
                                                          const F& f) const {
    if (place <= D) return f(0.0);
    double sum = 0;
    for (int j = 0; j <= degree; ++j)
      sum += from_nodes(place, position(here, j)) * f(static_cast<double>(j) / degree);
    return sum;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int sorted(const TaggedIncidence& here, int corner) const {
    int k = 0;
    while (nodes.orders(here.cell)[k] != corner) ++k;
    return k;
  }

  /// That of the Lagrange node which is so many steps along the edge.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int position(const TaggedIncidence& here, int steps) const {
    NodeIndex<D> index{};
    index[sorted(here, here.corner)] = degree - steps;
    index[sorted(here, here.other)] = steps;
    return node_position<D>(degree, index);
  }
};

}  // namespace coppice::detail
