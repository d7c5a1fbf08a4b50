// The measures of cells and facets that may be curved.
#pragma once

#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>

namespace coppice::detail {

template <int D>
class CurvedMeasures {
 public:
  /// The rule is exact for the degree of a cell's determinant.
  explicit CurvedMeasures(const Cells<D>& cells)
      : cells_(cells),
        cell_rule_(gauss_table<D>(D * (cells.curves.degree - 1) / 2 + 1)),
        facet_rule_(gauss_table<D - 1>(2 * cells.curves.degree)) {}

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double of_cell(Index cell) const {
    const CellMap<D> map = cells_.map(cell);
    if (map.offsets == nullptr) return Shape<D>(map.corners).measure();
    double sum = 0;
    for (int q = 0; q < cell_rule_.rows; ++q) {
      Barycentric<D> at;
      for (int k = 0; k <= D; ++k) at[k] = cell_rule_(q, k);
      sum += cell_rule_(q, D + 1) * map.tangent(at).measure();
    }
    return sum;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double of_facet(Index cell, int facet) const {
    const CellMap<D> map = cells_.map(cell);
    if (map.offsets == nullptr) return Shape<D>(map.corners).facet_measure(facet);
    double sum = 0;
    for (int q = 0; q < facet_rule_.rows; ++q) {
      Barycentric<D> at{};
      for (int k = 0; k < D; ++k) at[next_corner<D>(facet, k + 1)] = facet_rule_(q, k);
      sum += facet_rule_(q, D) * map.tangent(at).facet_measure(facet);
    }
    return sum;
  }

 private:
  Cells<D> cells_;
  Table cell_rule_;
  Table facet_rule_;
};

}  // namespace coppice::detail
