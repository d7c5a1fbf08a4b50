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
  /// For edges and then faces, by how far their degree is lower: the table of each change but
  /// `select`. Zeros fill their rows up to whole vectors.
  const Tuple<Table, 3>* tables = nullptr;

  static MinimumRule of_degree(int degree, const Array<EntityDegrees<D>>& degrees);

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool constrains(Index cell) const {
    return length(degrees) > 0 && degrees(cell).drops() != 0;
  }

  /// Changes the entries x[place * Stride] of the entities that have no other than these corners.
  template <Conform Change, int Stride>
  KOKKOS_INLINE_FUNCTION void apply(Index cell, unsigned corners, double* x,
                                    bool is_in_halves = false) const {
    constexpr int edges = D == 2 ? 3 : 6;
    const std::uint8_t* const lists =
        closures + (is_in_halves ? entity_count<D> * closure_size : 0);
    const EntityDegrees<D> own = degrees(cell);
    // A face's change needs its edges' coefficients.
    for (int k = 1; k < D; ++k) {
      const int dimension = Change == Conform::expand ? k : D - k;
      const int first = dimension == 1 ? D + 1 : D + 1 + edges;
      auto drops = static_cast<unsigned>(own.drops() >> (4 * first)) & ((1U << (4 * edges)) - 1);
      while (drops != 0) {
        const int entity = first + lowest_bit(drops) / 4;
        drops &= ~(15U << (4 * (entity - first)));
        if ((corners_of_entity<D>(entity) & ~corners) != 0) continue;
        change_entity<Change, Stride>(dimension, own.drop(entity), lists + entity * closure_size,
                                      x);
      }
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
    const int size = node_count(dimension, degree);
    const int room = inner_node_count(dimension, degree);
    const std::uint8_t* const inner = places + size - room;
    if constexpr (Change == Conform::select) {
      // An edge's nodes are one line, and a face's are lines that get shorter.
      const int longest = degree - drop - dimension;
      int to = 0;
      for (int line = 0; line < (dimension == 1 ? 1 : longest); ++line) {
        for (int i = line; i < longest; ++i, ++to)
          x[inner[to] * Stride] = x[inner[to + line * drop] * Stride];
      }
      for (; to < room; ++to) x[inner[to] * Stride] = 0;
    } else {
      constexpr bool is_transposed = Change == Conform::condense;
      const Table& table = tables[(dimension - 1) * degree + drop][static_cast<int>(Change)];
      Lanes product[closure_size / lane_count + 1];
      for (int part = 0; part * lane_count < table.rows; ++part) {
        Lanes sum{};
        for (int j = 0; j < table.columns; ++j) {
          const double* const column = table.values + j * table.stride + part * lane_count;
          sum = multiply_add(load_lanes(column),
                             x[(is_transposed ? inner : places)[j] * Stride] - Lanes{}, sum);
        }
        product[part] = sum;
      }
      const auto* const found = reinterpret_cast<const double*>(product);
      if constexpr (is_transposed) {
        for (int i = 0; i < size - room; ++i) x[places[i] * Stride] += found[i];
      }
      for (int i = 0; i < room; ++i)
        x[inner[i] * Stride] = found[is_transposed ? size - room + i : i];
    }
  }
};

}  // namespace coppice::detail
