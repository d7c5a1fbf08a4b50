// Independent sets and colourings of a matrix's graph, after Jones and Plassmann.
#pragma once

#include <coppice/kernels/sparse_matrix.hpp>

namespace coppice::detail {

/// The colour of a vertex that is waiting for one, and of one that is to have none.
constexpr int uncoloured = -1;
constexpr int colourless = -2;

/// Those of the candidates whose priority no neighbour's beats. No two of them are neighbours, if
/// the graph is symmetric and the priorities of neighbours distinct. It has any_neighbour(v, test).
template <class Graph>
Array<Index> independent_set(const Graph& graph, const Array<std::uint64_t>& priorities,
                             const Array<Index>& candidates) {
  return filter(
      "coppice::kernels::independent_set", candidates, KOKKOS_LAMBDA(Index v) {
        const std::uint64_t own = priorities(v);
        return !graph.any_neighbour(v, [&](Index other) { return priorities(other) > own; });
      });
}

/// The same among the uncoloured rows. Priorities and colours have one entry for each column.
Array<Index> independent_set(const SparseRows& rows, const Array<std::uint64_t>& priorities,
                             const Array<int>& colours, const Array<Index>& candidates);

/// For each column, the least colour that no neighbour of higher priority has; `colourless` for the
/// rows that are `excluded`. It depends on the priorities alone, not on threads or ranks, and with
/// hashed priorities takes a logarithmic number of rounds. Collective.
Array<int> colour_rows(const SparseMatrix& matrix, const Array<std::uint64_t>& priorities,
                       const Array<std::uint8_t>& excluded);

}  // namespace coppice::detail
