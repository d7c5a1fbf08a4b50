// The basis of a space along tagged edges; see EntityConditions.
#pragma once

#include <coppice/solvers/elliptic/detail/entity_conditions.hpp>
#include <coppice/solvers/elliptic/detail/high_order/space.hpp>

namespace coppice::detail {

template <int D>
struct EntityBasis {
  int degree;  ///< The greatest.
  Cells<D> cells;
  CellNodes<D> nodes;
  ByDegree<Table> to_nodes;
  ByDegree<Table> from_nodes;

  static EntityBasis of(const Space<D>& space) {
    return {space.degrees.greatest, space.mesh.cells, space.nodes(),
            space.degrees.tables([](int k) { return Element<D>::of_degree(k).to_nodes; }),
            space.degrees.tables([](int k) { return Element<D>::of_degree(k).from_nodes; })};
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION CellMap<D> map(Index cell) const { return cells.map(cell); }

  /// The end that comes first in the cell's order leads an edge. Places are those in the basis of
  /// the edge's degree.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_nodes(const TaggedIncidence& here, const Visit& visit) const {
    const auto visit_owned = [&](int in_row, int place) {
      if (const Index node = nodes.of(here.cell)[in_row]; node < nodes.owned) visit(node, place);
    };
    const int own = sorted(here, here.corner);
    visit_owned(own, own);
    if (own >= sorted(here, here.other)) return;
    const int edge = edge_of(here);
    const int first = nodes.layout_of(here.cell).firsts[edge];
    const int size = nodes.size(here.cell, edge);
    for (int i = 0; i < size; ++i) visit_owned(first + i, D + 1 + (edge - D - 1) * size + i);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(const TaggedIncidence& here, int place,
                                                    double share) const {
    if (here.is_point()) return 1;
    const int k = degree_along(here);
    const LagrangeFactors<1> lagrange(k, {{1 - share, share}});
    double sum = 0;
    for (int j = 0; j <= k; ++j)
      sum += lagrange.factors[0][k - j] * lagrange.factors[1][j] *
             to_nodes[k](position(here, k, j), place);
    return sum;
  }

  template <class F>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double coefficient(const TaggedIncidence& here, int place,
                                                          const F& f) const {
    if (place <= D) return f(0.0);
    const int k = degree_along(here);
    double sum = 0;
    for (int j = 0; j <= k; ++j)
      sum += from_nodes[k](place, position(here, k, j)) * f(static_cast<double>(j) / k);
    return sum;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int edge_of(const TaggedIncidence& here) const {
    return entity_with<D>(1U << sorted(here, here.corner) | 1U << sorted(here, here.other));
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int degree_along(const TaggedIncidence& here) const {
    return nodes.size(here.cell, edge_of(here)) + 1;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int sorted(const TaggedIncidence& here, int corner) const {
    int k = 0;
    while (nodes.orders(here.cell)[k] != corner) ++k;
    return k;
  }

  /// That of the Lagrange node which is so many steps along the edge.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int position(const TaggedIncidence& here, int k,
                                                    int steps) const {
    NodeIndex<D> index{};
    index[sorted(here, here.corner)] = k - steps;
    index[sorted(here, here.other)] = steps;
    return node_position<D>(k, index);
  }
};

}  // namespace coppice::detail
