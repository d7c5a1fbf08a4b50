// The levels of multigrid, made from the fine matrix and the descent of the vertices.
#pragma once

#include <coppice/mesh/forest/vertex_hierarchy.hpp>
#include <coppice/solvers/linear/linear_system.hpp>

#include <optional>

namespace coppice::detail {

/// What coarse solvers ask about the vertices of a level.
struct VertexTables {
  std::function<Array<std::uint64_t>(const Array<Index>&)> sort_keys;  ///< See VertexHierarchy.
  Array<double> positions;                                             ///< See LinearSystem.
};

/// Local level k has rows only where it refines level k - 1. It smooths its new vertices and their
/// neighbours (Bastian's R_k), and holds one more ring (his D_k), where smoothing changes the
/// defect. In that ring, columns outside the level are left out. The coarsest level has every
/// vertex of its generation or older.
struct LocalLevel {
  int number;              ///< The generation of its youngest vertices.
  Array<Index> entering;   ///< The rows that no finer level has.
  Array<Index> inherited;  ///< The other rows.
};

struct Level {
  SparseMatrix matrix;         ///< The Galerkin matrix of the system's `cycle_rows`.
  Array<std::uint8_t> frozen;  ///< For each unknown: Dirichlet values, and any outer ring.
  bool is_coarsest;
  /// For each row, and on a local level for each column, its vertex in `tables`. Those are the
  /// hierarchy's, until a level has been gathered.
  Array<Index> vertices;
  VertexTables tables;

  /// The pattern that has for each row its column in the next finer level, and then those of its
  /// children there. Undefined for the entering rows.
  SparseRows restriction{};
  /// For each column of the next finer level, the two columns here whose mean it is. A ghost that
  /// the cycle does not need has 0.
  Array<Tuple<Index, 2>> prolongation{};

  std::optional<LocalLevel> local{};
  /// Set if the level has been gathered on fewer ranks. The two transfers then count the rows and
  /// columns that this rank had before. In a vector those stand behind the level's rows, as the
  /// ghosts of this halo.
  std::optional<Halo> before_gathering{};
  std::optional<Halo> coupled_ghosts{};  ///< On the finest global level; see LinearSystem.

  [[nodiscard]] const Halo& cycle_halo() const {
    return coupled_ghosts ? *coupled_ghosts : matrix.halo;
  }
};

using LevelVisitor = std::function<void(const Level&)>;

// Each makes and visits levels from the finest to the coarsest, and holds no more than two at a
// time. The coarsest is at the latest the first with at most `coarse_limit` vertices on all ranks
// together. Each is collective.

/// Bastian's levels, by depth below the roots, down to the coarse mesh.
void for_each_local_level(const LinearSystem& system, const VertexHierarchy& hierarchy,
                          GlobalIndex coarse_limit, const LevelVisitor& visit);

/// Levels by height above the leaves. Each covers the whole mesh, and drops those vertices of the
/// last that are no vertex's parent there, and not the coarse mesh's. They end where that would
/// drop few. The finest is the system's own matrix.
void for_each_global_level(const LinearSystem& system, const VertexHierarchy& hierarchy,
                           GlobalIndex coarse_limit, const LevelVisitor& visit);

/// A global level of so many rows lies on the multiples of the result among the ranks, if the last
/// lay on the multiples of `stride`.
int gathering_stride(GlobalIndex rows, int ranks, int stride);

}  // namespace coppice::detail
