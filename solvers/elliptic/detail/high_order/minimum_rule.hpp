// What makes cells of different degrees conform.
//
// The unknowns of an edge or a face are its coefficients in the basis of its own degree, which is
// the least of the cells around it. A cell of a higher degree turns them into the coefficients that
// give the same trace in its own basis. Its inner functions stay free.
#pragma once

#include <coppice/mesh/field/cell_degrees.hpp>
#include <coppice/solvers/elliptic/detail/high_order/element.hpp>

namespace coppice::detail {

/// The changes between a cell's unknowns and its coefficients. Unknowns stand as in CellNodes. All
/// but `expand` set the places that have none to 0.
enum class Conform {
  expand,    ///< From unknowns to coefficients.
  condense,  ///< The transpose of that, for residuals.
  truncate,  ///< From coefficients to unknowns. It undoes `expand`, and drops what is beyond them.
  select     ///< Gives each unknown the entry of the like function, for a diagonal.
};

/// For the cells of one degree.
template <int D>
struct MinimumRule {
  static constexpr int closure_size = most_facet_nodes<D>;

  int degree = 0;
  Array<EntityDegrees<D>> degrees{};  ///< Of all cells. Empty if none has a lower entity.
  /// For each entity, the places of the functions on its boundary, and then of its own. A second
  /// such list follows, for coefficients in the order of EvenOdd::places.
  const std::uint8_t* closures = nullptr;
  /// For edges and then faces, by how far their degree is lower: from a closure to the entity.
  const Table* expansions = nullptr;
  const Table* truncations = nullptr;

  static MinimumRule of_degree(int degree, const Array<EntityDegrees<D>>& degrees);

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool constrains(Index cell) const {
    return length(degrees) > 0 && degrees(cell).drops() != 0;
  }

  /// Changes the entries x[place * Stride] of the entities that have no other than these corners.
  template <Conform Change, int Stride>
  KOKKOS_INLINE_FUNCTION void apply(Index cell, unsigned corners, double* x,
                                    bool is_in_halves = false) const {
    constexpr int last = entity_count<D> - 2;
    const EntityDegrees<D> own = degrees(cell);
    for (int k = 0; k < last - D; ++k) {
      const int entity = Change == Conform::expand ? D + 1 + k : last - k;
      const int drop = own.drop(entity);
      if (drop == 0 || (corners_of_entity<D>(entity) & ~corners) != 0) continue;
      change_entity<Change, Stride>(
          dimension_of_entity<D>(entity), drop,
          closures + (entity + (is_in_halves ? entity_count<D> : 0)) * closure_size, x);
    }
  }

  /// The same for a batch of the listed cells, with B components of this size in turn.
  template <Conform Change, int B>
  KOKKOS_FORCEINLINE_FUNCTION void apply(const Array<Index>& cells, const BatchItems& items,
                                         int size, Batch* x, bool is_in_halves = false) const {
    for (int l = 0; length(degrees) > 0 && l < items.count; ++l) {
      const Index cell = cells(items[l]);
      for (int c = 0; c < B && constrains(cell); ++c)
        apply<Change, batch_size>(cell, ~0U, &x[c * size][l], is_in_halves);
    }
  }

  template <Conform Change, int Stride>
  KOKKOS_FORCEINLINE_FUNCTION void change_entity(int dimension, int drop,
                                                 const std::uint8_t* places, double* x) const {
    const Table& table =
        (Change == Conform::truncate ? truncations : expansions)[(dimension - 1) * degree + drop];
    const int room = inner_node_count(dimension, degree);
    const std::uint8_t* const inner = places + node_count(dimension, degree) - room;
    double own[closure_size];
    if constexpr (Change == Conform::expand || Change == Conform::truncate) {
      for (int j = 0; j < table.columns; ++j) own[j] = x[places[j] * Stride];
      for (int i = 0; i < room; ++i) {
        double sum = 0;
        for (int j = 0; j < table.columns && i < table.rows; ++j)
          sum = multiply_add(table(i, j), own[j], sum);
        x[inner[i] * Stride] = sum;
      }
    } else {
      for (int i = 0; i < room; ++i) {
        own[i] = x[inner[i] * Stride];
        x[inner[i] * Stride] = 0;
      }
    }
    if constexpr (Change == Conform::condense) {
      for (int j = 0; j < table.columns; ++j) {
        double sum = x[places[j] * Stride];
        for (int i = 0; i < room; ++i) sum = multiply_add(table(i, j), own[i], sum);
        x[places[j] * Stride] = sum;
      }
    }
    if constexpr (Change == Conform::select) {
      // An edge's nodes are one line, and a face's are lines that get shorter.
      const int longest = degree - drop - dimension;
      for (int line = 0, from = 0, to = 0; line < (dimension == 1 ? 1 : longest);
           ++line, from += drop) {
        for (int i = line; i < longest; ++i) x[inner[to++] * Stride] = own[from++];
      }
    }
  }
};

}  // namespace coppice::detail
