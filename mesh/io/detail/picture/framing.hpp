// Where a picture looks: the whole mesh, a plane through a solid, and the finest cells.
#pragma once

#include <coppice/mesh/io/detail/picture/raster.hpp>

#include <optional>

namespace coppice::detail {

/// Nothing here depends on the ranks.
template <int D>
struct Framing {
  Array<double> log_sizes;  ///< To the base 10, of each owned cell's longest edge.
  Interval size_range;      ///< Of those.
  double magnification = 0;
  Camera camera{};
  Cut cut{};  ///< In 3-D.
  std::optional<Camera>
      inset{};  ///< If the finest cells, in 3-D those in the cut, are too small to see.
  Point<D> finest{};

  /// The displacement may have no values. Collective.
  Framing(const LeafMesh<D>& mesh, const CellPolynomials<D>& displacement);
};

}  // namespace coppice::detail
