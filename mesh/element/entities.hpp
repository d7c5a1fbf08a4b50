// The vertices, edges, faces and interior of one simplex, and the values that they hold.
#pragma once

#include <coppice/mesh/element/lattice.hpp>

namespace coppice::detail {

/// Entities are counted by dimension, and then by their sets of corners, as numbers.
template <int D>
constexpr int entity_count = (2 << D) - 1;

template <int D>
KOKKOS_FORCEINLINE_FUNCTION constexpr unsigned corners_of_entity(int entity) {
  return (D == 2 ? 0x7'653'421U : 0xf'edb7'ca9653'8421U) >> (4 * entity) & 15U;
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION constexpr int entity_with(unsigned corners) {
  return (D == 2 ? 0x6542'3100U : 0xedc9'b873'a652'4100U) >> (4 * corners) & 15U;
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION constexpr int dimension_of_entity(int entity) {
  return entity <= D ? 0 : entity == entity_count<D> - 1 ? D : entity < 10 ? 1 : 2;
}

/// The Lagrange nodes inside an entity.
KOKKOS_FORCEINLINE_FUNCTION constexpr int inner_node_count(int dimension, int degree) {
  return node_count(dimension, degree - dimension - 1);
}

/// A cell's values, entity by entity.
template <int D>
struct EntityLayout {
  Tuple<int, D + 1> counts;  ///< For an entity of each dimension.
  Tuple<int, entity_count<D> + 1> firsts;

  KOKKOS_INLINE_FUNCTION static EntityLayout with(const Tuple<int, D + 1>& counts) {
    EntityLayout layout{counts, {}};
    for (int e = 0; e < entity_count<D>; ++e) {
      layout.firsts[e + 1] = layout.firsts[e] + counts[dimension_of_entity<D>(e)];
    }
    return layout;
  }

  /// One value for each Lagrange node. Within an entity they stand in the order of `for_nodes`.
  KOKKOS_INLINE_FUNCTION static EntityLayout of_degree(int degree) {
    Tuple<int, D + 1> counts;
    for (int d = 0; d <= D; ++d) counts[d] = inner_node_count(d, degree);
    return with(counts);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int width() const { return firsts[entity_count<D>]; }
};

/// A cell's corners in the order of their vertices' names. Cells that share an edge or a face see
/// it alike in this order, on every rank.
struct CornerOrder {
  std::uint8_t code;

  /// The cell's own number for the corner that comes k-th.
  KOKKOS_FORCEINLINE_FUNCTION int operator[](int k) const { return code >> (2 * k) & 3; }

  template <class T, int N>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Tuple<T, N> sorted(const Tuple<T, N>& own) const {
    Tuple<T, N> result;
    for (int k = 0; k < N; ++k) result[k] = own[(*this)[k]];
    return result;
  }

  template <class T, int N>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Tuple<T, N> unsorted(const Tuple<T, N>& sorted) const {
    Tuple<T, N> result{};
    for (int k = 0; k < N; ++k) result[(*this)[k]] = sorted[k];
    return result;
  }

  /// The keys must differ.
  template <class T, int N>
  KOKKOS_FORCEINLINE_FUNCTION static CornerOrder by(const Tuple<T, N>& keys) {
    unsigned code = 0;
    for (int k = 1; k < N; ++k) {
      int place = 0;
      for (int j = 0; j < N; ++j) place += static_cast<int>(keys[j] < keys[k]);
      code |= k << (2 * place);
    }
    return {static_cast<std::uint8_t>(code)};
  }
};

}  // namespace coppice::detail
