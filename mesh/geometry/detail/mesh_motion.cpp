#include <coppice/mesh/geometry/detail/mesh_motion.hpp>

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/tagged_entities.hpp>
#include <coppice/mesh/geometry/surfaces.hpp>

namespace coppice::detail {
namespace {

constexpr const char* motion_label = "coppice::solvers::move_vertices";

// No cell goes below this share of its straight measure.
constexpr double least_share = 0.2;

// The share below which a cell is squeezed, and to which it is then relieved. Both follow the share
// that it starts with, or a small move would set off a whole compressed region.
KOKKOS_INLINE_FUNCTION double squeezed(double start) {
  return min(max(0.75 * start, 1.1 * least_share), 0.5);
}
KOKKOS_INLINE_FUNCTION double relieved(double start) {
  return min(max(0.9 * start, 1.25 * least_share), 0.7);
}

// The least share of a cell's greatest leverage with which corners are pushed. With less they would
// mostly slide along their opposite facets, and go far.
constexpr double least_gain = 0.02;

constexpr int most_pushes = 200;
constexpr int most_halvings = 8;

template <int D>
KOKKOS_INLINE_FUNCTION double share_of_measure(const Cells<D>& cells, Index cell,
                                               const Array<Point<D>>& points) {
  return Shape<D>(cells.at_corners(points, cell)).determinant /
         Shape<D>(cells.corners(cell)).determinant;
}

enum class Below { trigger, floor };

// The points on their way from `start`.
template <int D>
struct Motion {
  Cells<D> cells;
  Array<Point<D>> start;
  Array<Point<D>> points;
  Array<std::uint8_t> has_moved;

  // Whether the motion has left a cell squeezed, or else too small to keep.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has_shrunk(Index cell, Below below) const {
    int moved = 0;
    for (int k = 0; k <= D; ++k) moved |= has_moved(cells.vertices(cell)[k]);
    if (moved == 0) return false;
    const double share = share_of_measure(cells, cell, points);
    if (share >= squeezed(1)) return false;
    const double before = share_of_measure(cells, cell, start);
    return !(share >= min(before, below == Below::floor ? least_share : squeezed(before)));
  }
};

// The owned corners of the cells that have shrunk below a share.
template <int D>
Array<Index> corners_of_shrunk(const Motion<D>& motion, Below below) {
  const auto flags = filled<std::uint8_t>(motion_label, motion.cells.vertex_count(), 0);
  for_each(
      motion_label, motion.cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        if (!motion.has_shrunk(cell, below)) return;
        for (int k = 0; k <= D; ++k) flags(motion.cells.vertices(cell)[k]) = 1;
      });
  return select(
      motion_label, motion.cells.owned_vertices, KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
}

// Returns whether any vertex, on any rank, has changed its place.
template <int D>
bool move(const LeafMesh<D>& mesh, const Motion<D>& motion, const Array<Index>& vertices,
          const Array<Point<D>>& places) {
  const auto moved = integer_sum<Index>(
      motion_label, length(vertices), KOKKOS_LAMBDA(Index i) {
        const Index v = vertices(i);
        if (squared_distance(motion.points(v), places(i)) == 0) return 0;
        motion.points(v) = places(i);
        motion.has_moved(v) = 1;
        return 1;
      });
  mesh.vertex_halo.update(motion.points);
  mesh.vertex_halo.update(motion.has_moved);
  return mesh.comm().any(moved > 0);
}

template <int D>
struct Freedom {
  Barred<D> barred;
  bool has_shape;
};

// The least motion of a squeezed cell's corners that relieves it. If they can, only corners that
// would go the way of the furthest move, so that a push travels on through thin layers. Corners
// leave a shape only if nothing else keeps the cell from collapsing.
template <int D>
KOKKOS_INLINE_FUNCTION Corners<D> relief(const Motion<D>& motion, const Array<Freedom<D>>& freedoms,
                                         Index cell) {
  const Simplex<D> corners = motion.cells.vertices(cell);
  const Shape<D> shape(motion.cells.at_corners(motion.points, cell));
  const double straight = Shape<D>(motion.cells.corners(cell)).determinant;
  Point<D> furthest{};
  double full_gain = 0;
  for (int k = 0; k <= D; ++k) {
    const Point<D> moved = motion.points(corners[k]) - motion.start(corners[k]);
    if (dot(moved, moved) > dot(furthest, furthest)) furthest = moved;
    full_gain = max(full_gain, dot(shape.normals[k], shape.normals[k]));
  }
  enum Movers { onwards, unshaped, all };
  for (int movers = onwards; movers <= all; ++movers) {
    Corners<D> ways{};
    double gain = 0;
    for (int k = 0; k <= D; ++k) {
      const Freedom<D>& freedom = freedoms(corners[k]);
      const Point<D> way = freedom.barred.allowed_part(shape.normals[k]);
      if (movers != all && freedom.has_shape) continue;
      if (movers == onwards && straight * dot(way, furthest) <= 0) continue;
      ways[k] = way;
      gain += dot(way, way);
    }
    if (gain < least_gain * full_gain) continue;
    if (movers == all && shape.determinant / straight >= squeezed(0)) break;
    const double wanted =
        straight * relieved(movers == all ? 0 : share_of_measure(motion.cells, cell, motion.start));
    for (int k = 0; k <= D; ++k) ways[k] = ((wanted - shape.determinant) / gain) * ways[k];
    return ways;
  }
  return {};
}

// Each vertex takes the mean of what the cells around it ask.
template <int D>
Array<Point<D>> pushed(const Motion<D>& motion, const Array<Freedom<D>>& freedoms,
                       const Array<Index>& vertices) {
  return tabulate<Point<D>>(
      motion_label, length(vertices), KOKKOS_LAMBDA(Index item) {
        const Index v = vertices(item);
        Point<D> sum{};
        int count = 0;
        for (Index i = motion.cells.stars.begin(v); i < motion.cells.stars.end(v); ++i) {
          const Incidence here = motion.cells.stars.entries(i);
          if (!motion.has_shrunk(here.cell(), Below::trigger)) continue;
          const Point<D> way = relief(motion, freedoms, here.cell())[here.corner()];
          sum = sum + way;
          count += static_cast<int>(dot(way, way) > 0);
        }
        return motion.points(v) + (1.0 / max(count, 1)) * sum;
      });
}

template <int D>
void make_room(const LeafMesh<D>& mesh, const ShapeData& shapes, const Motion<D>& motion) {
  Array<Index> vertices = corners_of_shrunk(motion, Below::trigger);
  if (!mesh.comm().any(length(vertices) > 0)) return;
  const Ragged<TaggedIncidence> tagged = tagged_stars(mesh);
  const auto freedoms = allocate<Freedom<D>>(motion_label, motion.cells.vertex_count());
  for_each(
      motion_label, motion.cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        Surfaces<D> surfaces(motion.cells, shapes, v);
        if (surfaces.is_pinned || (length(tagged.entries) > 0 && tagged.begin(v) < tagged.end(v))) {
          surfaces.planes = {{}, D};
          for (int d = 0; d < D; ++d) surfaces.planes.directions[d][d] = 1;
        }
        freedoms(v) = {surfaces.planes, surfaces.shape_count > 0};
      });
  mesh.vertex_halo.update(freedoms);
  for (int sweep = 0; sweep < most_pushes; ++sweep) {
    if (!move(mesh, motion, vertices, pushed(motion, freedoms, vertices))) return;
    vertices = corners_of_shrunk(motion, Below::trigger);
  }
}

// Takes the corners of cells that are still too small back towards the start, where none is.
template <int D>
void retreat(const LeafMesh<D>& mesh, const Motion<D>& motion) {
  for (int round = 0;; ++round) {
    const Array<Index> vertices = corners_of_shrunk(motion, Below::floor);
    const auto places = tabulate<Point<D>>(
        motion_label, length(vertices), KOKKOS_LAMBDA(Index i) {
          const Index v = vertices(i);
          return round < most_halvings ? 0.5 * (motion.start(v) + motion.points(v))
                                       : motion.start(v);
        });
    if (!move(mesh, motion, vertices, places) &&
        (round >= most_halvings || !mesh.comm().any(length(vertices) > 0)))
      return;
  }
}

}  // namespace

template <int D>
Array<Point<D>> move_vertices(const LeafMesh<D>& straight, const ShapeData& shapes,
                              const Array<Point<D>>& start, const Array<Index>& vertices,
                              const Array<Point<D>>& places) {
  const Motion<D> motion{straight.cells, start, extended(motion_label, start, start.extent(0)),
                         filled<std::uint8_t>(motion_label, length(start), 0)};
  move(straight, motion, vertices, places);
  make_room(straight, shapes, motion);
  retreat(straight, motion);
  return motion.points;
}

template <int D>
Array<Point<D>> untangle(const LeafMesh<D>& straight, const ShapeData& shapes,
                         const Array<Point<D>>& points) {
  const Cells<D> cells = straight.cells;
  const Index collapsed = find_first(
      motion_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        return share_of_measure(cells, cell, points) < least_share / 2;
      });
  if (!straight.comm().any(collapsed != none)) return points;
  const auto owned = count_up_to(motion_label, cells.owned_vertices);
  return move_vertices(straight, shapes, cells.points, owned, points);
}

template Array<Point<2>> untangle(const LeafMesh<2>&, const ShapeData&, const Array<Point<2>>&);
template Array<Point<3>> untangle(const LeafMesh<3>&, const ShapeData&, const Array<Point<3>>&);
template Array<Point<2>> move_vertices(const LeafMesh<2>&, const ShapeData&, const Array<Point<2>>&,
                                       const Array<Index>&, const Array<Point<2>>&);
template Array<Point<3>> move_vertices(const LeafMesh<3>&, const ShapeData&, const Array<Point<3>>&,
                                       const Array<Index>&, const Array<Point<3>>&);

}  // namespace coppice::detail
