// The levels of local multigrid, made from the fine matrix and the descent of the vertices.
#pragma once

#include <coppice/mesh/detail/vertex_hierarchy.hpp>
#include <coppice/solvers/detail/assembly.hpp>

namespace coppice::detail {

/// Level k has rows only where it refines level k - 1. It smooths its new vertices and their
/// neighbours (Bastian's R_k), and holds one more ring (his D_k), where smoothing changes the
/// defect. The coarsest level has every vertex of its generation or older.
struct Level {
  /// The Galerkin matrix. In the outer ring, columns outside the level are left out.
  SparseMatrix matrix;
  Array<Index> vertices;       ///< For each column, its vertex in the hierarchy.
  Array<std::uint8_t> frozen;  ///< The outer ring and the Dirichlet rows.
  Array<Index> entering;       ///< The rows that no finer level has.

  /// For each row, its column in the next finer level and then those of its children there.
  /// Empty for the entering rows.
  Ragged<Index> restriction;
  /// For each column, the two columns of the next coarser level whose mean it is.
  Array<Tuple<Index, 2>> prolongation;
};

/// From the finest to the coarsest, which is the finest with at most `coarse_limit` vertices on all
/// ranks together, or else the coarse mesh. Collective.
std::vector<Level> make_levels(const LinearSystem& system, const VertexHierarchy& hierarchy,
                               GlobalIndex coarse_limit);

}  // namespace coppice::detail
