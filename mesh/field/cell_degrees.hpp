// A polynomial degree for each cell, and the degrees that this gives their edges and faces.
#pragma once

#include <coppice/mesh/element/entities.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

struct CellDegrees {
  int least = 1;  ///< On any rank.
  int greatest = 1;
  Array<std::uint8_t> each{};  ///< Ghosts included. Empty unless they are mixed.

  static CellDegrees all(int degree) { return {degree, degree}; }

  /// From those of the owned cells. Collective.
  template <int D, class T>
  static CellDegrees of(const LeafMesh<D>& mesh, const Array<T>& owned);

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool are_mixed() const { return least < greatest; }

  KOKKOS_FORCEINLINE_FUNCTION int operator()(Index cell) const {
    return are_mixed() ? each(cell) : greatest;
  }

  /// Each one higher.
  [[nodiscard]] CellDegrees raised() const;

  /// Those of the first so many cells.
  template <class T>
  [[nodiscard]] Array<T> first(Index cells) const {
    return tabulate<T>("coppice::mesh::cell_degrees", cells, *this);
  }

  /// For each degree up to the greatest, those of the listed cells that have it, in their order.
  [[nodiscard]] std::vector<Array<Index>> group(const Array<Index>& cells) const;

  /// make(degree) for each degree from the least to the greatest.
  template <class Make>
  [[nodiscard]] auto tables(const Make& make) const {
    return by_degree(least, greatest, make);
  }
};

/// The minimum rule: an edge or a face has the least degree of the cells around it.
template <int D>
struct EntityDegrees {
  /// Four bits for each entity: how far its degree lies below the cell's. The cell's own bits,
  /// which are the last, have its degree.
  std::uint64_t bits;

  static constexpr int cell_shift = 4 * (entity_count<D> - 1);

  KOKKOS_FORCEINLINE_FUNCTION static EntityDegrees all(int degree) {
    return {static_cast<std::uint64_t>(degree) << cell_shift};
  }

  /// Those of an owned cell, with its corners in that order.
  KOKKOS_INLINE_FUNCTION static EntityDegrees of(const Cells<D>& cells, const CellDegrees& degrees,
                                                 Index cell, const Simplex<D>& corners) {
    const int own = degrees(cell);
    EntityDegrees result = all(own);
    for (int k = 0; k < D && own > degrees.least; ++k) {
      for (Index i = cells.stars.begin(corners[k]); i < cells.stars.end(corners[k]); ++i) {
        const Index other = cells.stars.entries(i).cell();
        const int drop = own - degrees(other);
        if (drop <= 0) continue;
        unsigned later = 0;
        for (int j = k + 1; j <= D; ++j)
          later |= static_cast<unsigned>(has_vertex<D>(cells.vertices(other), corners[j])) << j;
        for (unsigned set = later; set != 0; set = (set - 1) & later) {
          const int entity = entity_with<D>(set | 1U << k);
          result.bits += static_cast<std::uint64_t>(max(drop - result.drop(entity), 0))
                         << (4 * entity);
        }
      }
    }
    return result;
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int cell() const {
    return static_cast<int>(bits >> cell_shift);
  }

  /// Not 0 if any entity is below the cell.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION std::uint64_t drops() const {
    return bits & ((std::uint64_t{1} << cell_shift) - 1);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int drop(int entity) const {
    return static_cast<int>(drops() >> (4 * entity) & 15U);
  }

  KOKKOS_FORCEINLINE_FUNCTION int operator[](int entity) const { return cell() - drop(entity); }
};

}  // namespace coppice::detail
