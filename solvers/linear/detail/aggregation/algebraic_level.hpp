// The levels of smoothed aggregation, in the form in which they are built. Every call is
// collective.
#pragma once

#include <coppice/kernels/core/point.hpp>
#include <coppice/kernels/sparse/sparse_matrix.hpp>
#include <coppice/kernels/sparse/spgemm.hpp>

namespace coppice::detail {

/// A node is a row of blocks: a vertex on the first level, and an aggregate on the others. In
/// elasticity an aggregate's unknowns are its translations, and its rotations about its position.
struct AlgebraicLevel {
  RectangularMatrix matrix;      ///< Each row starts with its diagonal.
  Array<std::uint64_t> keys;     ///< Of the owned nodes; the same on any ranks.
  Array<Point<3>> positions;     ///< Of the owned nodes, if there are blocks.
  int dimension;                 ///< The unknowns of a vertex.
  Array<std::uint8_t> frozen{};  ///< The unknowns that are coupled to none, and stay zero.
  /// If there are blocks, each node's unknowns are scaled so that its diagonal block is the
  /// identity. These are the blocks that lead to the scaled unknowns, and back.
  Array<double> to_scaled{};
  Array<double> from_scaled{};

  [[nodiscard]] int block() const { return matrix.rows.height; }
};

/// Without the couplings of the fixed unknowns, and with each row in the order of the keys. See
/// LinearSystem for `positions`.
AlgebraicLevel first_level(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                           const Array<double>& positions, const Array<std::uint64_t>& keys);

/// Sets the last three members. An unknown is frozen if those before it in its node already span
/// it, as with the rotation of an aggregate whose vertices lie on its axis.
void scale_unknowns(AlgebraicLevel& level);

/// Sets each block to L^T B R, where L is the block of its row and R that of its column. Either
/// array may be empty, and `right` has none for the ghosts.
void scale_blocks(const RectangularMatrix& matrix, const Array<double>& left,
                  const Array<double>& right);

/// Adds the least diffusion that outweighs the skew part of each coupling, as in Kuzmin's discrete
/// upwinding. Without it, convection grows from level to level until no smoother converges.
void add_upwinding(const RectangularMatrix& matrix);

/// In the same pattern.
RectangularMatrix symmetric_part(const RectangularMatrix& matrix);

/// A row for each unknown, without its zeros. A row that has nothing else keeps one.
SparseRows single_rows(const BlockRows& rows);

struct Coarsening {
  RectangularMatrix prolongation;  ///< To the scaled unknowns, from ones that are not yet scaled.
  Array<std::uint64_t> keys;
  Array<Point<3>> positions;
};

/// Aggregates the nodes by the level's matrix or its `symmetric` part. The constants or rigid
/// motions of each aggregate then get a Jacobi step, with one of `steps` for each unknown.
Coarsening coarsen_by_aggregates(const AlgebraicLevel& level, const RectangularMatrix& symmetric,
                                 const Array<double>& steps);

}  // namespace coppice::detail
