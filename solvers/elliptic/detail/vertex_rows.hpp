// Sparse rows with an entry for each edge of the mesh, made in one pass over the vertices' stars.
#pragma once

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/row_index.hpp>
#include <coppice/kernels/sparse/sparse_matrix.hpp>
#include <coppice/mesh/forest/facet_vertices.hpp>

namespace coppice::detail {

/// The terms of a mere pattern: the other corners of each cell around a vertex.
template <int D>
struct NeighbourTerms {
  static constexpr bool has_values = false;

  Cells<D> cells;

  template <class Add>
  KOKKOS_FORCEINLINE_FUNCTION double operator()(Index v, const Add& add) const {
    for (Index i = cells.stars.begin(v), end = cells.stars.end(v); i < end; ++i) {
      prefetch(&cells.vertices(ahead(cells.stars.entries, i, 48).cell()));
      const Incidence here = cells.stars.entries(i);
      const Simplex<D>& vertices = cells.vertices(here.cell());
      for (int step = 1; step <= D; ++step) add(vertices[next_corner<D>(here.corner(), step)], 0);
    }
    return 0;
  }
};

/// The offsets of the owned vertices' rows, and their total. The cells around an inner vertex form
/// a ball, so their number tells that of its edges. Edges are counted only at the other vertices,
/// or with `counts_all`.
template <int D>
std::pair<Array<Index>, Index> row_offsets(const Cells<D>& cells, bool counts_all);

/// Each row has the diagonal, and then the neighbours in the order that the cells around the vertex
/// bring them up. terms(v, add) calls add(column, value) for the corners that NeighbourTerms does,
/// in its order, and returns the diagonal.
template <int D, class Terms>
SparseRows vertex_rows(const Cells<D>& cells, const Terms& terms) {
  constexpr Index grain = on_host ? 1024 : 1;
  // Only cells that overlap can make the forecast fail.
  for (bool counts_all = false;; counts_all = true) {
    const auto [offsets, entries] = row_offsets(cells, counts_all);
    SparseRows rows = SparseRows::packed(
        offsets, allocate<Index>("coppice::solvers::matrix_columns", entries),
        allocate<double>("coppice::solvers::matrix_values", Terms::has_values ? entries : 0));
    const auto is_wrong = KOKKOS_LAMBDA(Index task) {
      RowCollector<Terms::has_values ? 1 : 0> collector;
      Index misfits = 0;
      for (Index v = task * grain, end = min(rows.size(), v + grain); v < end; ++v) {
        const Index room = rows.end(v) - rows.begin(v) - 1;
        Index* const columns = &rows.columns(rows.begin(v));
        double spare[1];
        double* const values = Terms::has_values ? &rows.values(rows.begin(v)) : spare;
        columns[0] = v;
        misfits |= room ^ collector.collect([&](const auto& add) { values[0] = terms(v, add); },
                                            room, columns + 1, values + 1);
      }
      return misfits != 0;
    };
    const Index tasks = (rows.size() + grain - 1) / grain;
    if (find_first("coppice::solvers::assemble_rows", tasks, is_wrong) == none) return rows;
  }
}

}  // namespace coppice::detail
