#include <coppice/mesh/geometry/curving.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/forest/facet_vertices.hpp>
#include <coppice/mesh/forest/root_maps.hpp>
#include <coppice/mesh/geometry/surfaces.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr const char* curving_label = "coppice::mesh::curve_cells";

// The share of its determinant that a curved cell must keep inside.
constexpr double least_determinant = 0.02;

// Calls visit(node, its barycentric coordinates) for the nodes of one degree inside an entity.
template <int D, class Visit>
KOKKOS_INLINE_FUNCTION void for_inner_nodes(int degree, unsigned corners, const Visit& visit) {
  for_nodes<D>(degree, [&](int node, const NodeIndex<D>& index) {
    if (corners_around<D>(index) == corners) visit(node, node_coordinates<D>(degree, index));
  });
}

template <int D>
struct Curving {
  Cells<D> cells;
  RootMaps<D> maps;
  Array<Point<D>> straight;
  ShapeData shapes;
  Array<std::uint8_t> is_shaped;  // For each vertex. Empty if none is.
  CellDegrees degrees;
  ByDegree<Table> extensions;
  ByDegree<Table> slopes;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION int row_size() const {
    return node_count(D, degrees.greatest);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION unsigned shaped_corners(Index cell) const {
    unsigned corners = 0;
    for (int k = 0; k <= D && length(is_shaped) > 0; ++k) {
      corners |= static_cast<unsigned>(is_shaped(cells.vertices(cell)[k])) << k;
    }
    return corners;
  }

  KOKKOS_INLINE_FUNCTION void extend(int degree, int node, const Point<D>& surplus,
                                     Point<D>* offsets) const {
    const Table& extension = extensions[degree];
    for (int i = 0; i < extension.rows; ++i) offsets[i] = offsets[i] + extension(i, node) * surplus;
  }

  // Moves the nodes of the edges, then of the faces, and so on up to a dimension. Each entity has
  // the nodes of its own degree, so the cells around it agree. begin(corners) says whether it is
  // wanted, and surplus(place, the offset there) how far a node is to move.
  template <class Begin, class Surplus>
  KOKKOS_INLINE_FUNCTION void move_nodes(const EntityDegrees<D>& own, int dimension,
                                         const Begin& begin, const Surplus& surplus,
                                         Point<D>* offsets) const {
    const CellMap<D> map{{}, own.cell(), offsets};
    for (int entity = D + 1; entity < entity_count<D>; ++entity) {
      const unsigned corners = corners_of_entity<D>(entity);
      const int degree = own[entity];
      if (count_bits(corners) > min(dimension + 1, degree) || !begin(corners)) continue;
      if (degree == map.degree) {
        for_inner_nodes<D>(degree, corners, [&](int node, const Barycentric<D>& at) {
          extend(degree, node, surplus(at, offsets[node]), offsets);
        });
        continue;
      }
      Point<D> moves[node_count(D, max_polynomial_degree - 1)] = {};
      for_inner_nodes<D>(degree, corners, [&](int node, const Barycentric<D>& at) {
        extend(degree, node, surplus(at, map.offset(at)), moves);
      });
      for_nodes<D>(map.degree, [&](int node, const NodeIndex<D>& index) {
        if ((corners & ~corners_around<D>(index)) != 0) return;
        offsets[node] = offsets[node] + CellMap<D>{{}, degree, moves}.offset(
                                            node_coordinates<D>(map.degree, index));
      });
    }
  }

  // What the root's map has beyond its linear interpolant on the cell.
  KOKKOS_INLINE_FUNCTION void follow_root(Index cell, const EntityDegrees<D>& own,
                                          Point<D>* offsets) const {
    for (int i = 0; i < row_size(); ++i) offsets[i] = {};
    const CellMap<D> root = maps.of(cells.origins(cell).root);
    if (root.offsets == nullptr) return;
    Tuple<Barycentric<D>, D + 1> corners;
    Corners<D> moves;
    for (int k = 0; k <= D; ++k) {
      corners[k] = coordinates_in<D>(root.corners, straight(cells.vertices(cell)[k]));
      moves[k] = root.offset(corners[k]);
    }
    const auto wanted = [&](const Barycentric<D>& weights) {
      Barycentric<D> at{};
      for (int k = 0; k <= D; ++k) at = at + weights[k] * corners[k];
      Point<D> offset = root.offset(at);
      for (int k = 0; k <= D; ++k) offset = offset - weights[k] * moves[k];
      return offset;
    };
    if (own.drops() != 0 && root.degree > degrees.least) {
      return move_nodes(
          own, D, [](unsigned) { return true; },
          [&](const Barycentric<D>& at, const Point<D>& offset) { return wanted(at) - offset; },
          offsets);
    }
    for_nodes<D>(own.cell(), [&](int node, const NodeIndex<D>& index) {
      offsets[node] = wanted(node_coordinates<D>(own.cell(), index));
    });
  }

  KOKKOS_INLINE_FUNCTION void follow_shapes(Index cell, const EntityDegrees<D>& own,
                                            Point<D>* offsets) const {
    const unsigned shaped = shaped_corners(cell);
    const CellMap<D> flat{cells.corners(cell), 1, nullptr};
    Bounds<D> bounds;
    const auto begin = [&](unsigned corners) {
      if ((corners & ~shaped) != 0) return false;
      Simplex<D> vertices = cells.vertices(cell);
      for (int k = 0; k <= D; ++k) vertices[k] = (corners >> k & 1U) != 0 ? vertices[k] : none;
      bounds = Surfaces<D>(cells, shapes, vertices[lowest_bit(corners)], &vertices);
      return bounds.shape_count > 0;
    };
    const auto to_shape = [&](const Barycentric<D>& at, const Point<D>& offset) {
      const Point<D> from = flat.point(at) + offset;
      const Target<D> target = project(shapes, bounds, from);
      const double distance = math::sqrt(squared_distance(target.point, from));
      return distance <= bounds.reach && target.miss <= distance ? target.point - from : Point<D>{};
    };
    move_nodes(own, D - 1, begin, to_shape, offsets);
  }

  // Whether the offsets are more than round-off.
  KOKKOS_INLINE_FUNCTION bool is_curved(Index cell, const Point<D>* offsets) const {
    const Corners<D> x = cells.corners(cell);
    double square = 0;
    for (int k = 0; k <= D; ++k) square = max(square, dot(x[k], x[k]));
    for (int i = 0; i < node_count(D, degrees(cell)); ++i) {
      if (dot(offsets[i], offsets[i]) > 0x1p-98 * square) return true;
    }
    return false;
  }

  // Each entity keeps, of what it has beyond its boundary, the least share of its vertices.
  KOKKOS_INLINE_FUNCTION void scale(Index cell, const Array<double>& shares, const Point<D>* whole,
                                    Point<D>* offsets) const {
    Point<D> rest[node_count(D, max_polynomial_degree)];
    const int degree = degrees(cell);
    for (int i = 0; i < node_count(D, degree); ++i) rest[i] = offsets[i] = whole[i];
    for (int entity = D + 1; entity < entity_count<D>; ++entity) {
      const unsigned corners = corners_of_entity<D>(entity);
      double share = 1;
      for (int k = 0; k <= D; ++k) {
        if ((corners >> k & 1U) != 0) share = min(share, shares(cells.vertices(cell)[k]));
      }
      for_inner_nodes<D>(degree, corners, [&](int node, const Barycentric<D>&) {
        const Point<D> surplus = rest[node];
        extend(degree, node, -1.0 * surplus, rest);
        extend(degree, node, (share - 1) * surplus, offsets);
      });
    }
  }

  // Most cells are so nearly straight that their own nodes show it.
  KOKKOS_INLINE_FUNCTION bool holds(Index cell, const Point<D>* offsets) const {
    const CellMap<D> map{cells.corners(cell), degrees(cell), offsets};
    const Table& table = slopes[map.degree];
    const double determinant = Shape<D>(map.corners).determinant;
    for (int node = 0; node < table.columns; ++node) {
      Corners<D> x = map.corners;
      for (int k = 0; k < D; ++k) {
        for (int j = 0; j < table.columns; ++j) {
          x[k + 1] = x[k + 1] + table(k * table.columns + node, j) * offsets[j];
        }
      }
      if (!(math::fabs(Shape<D>(x).determinant / determinant - 1) < 0.4)) {
        return is_valid(map, least_determinant);
      }
    }
    return true;
  }
};

template <int D>
Array<std::uint8_t> flag_shaped(const Cells<D>& cells, const ShapeData& shapes) {
  return flag_facet_vertices(
      curving_label, cells,
      KOKKOS_LAMBDA(Index kind) { return shapes.facets(kind).shape != none; });
}

// The curves of some owned cells become those of all cells, ghosts included, less the straight.
template <int D>
Curves<D> with_ghost_curves(const LeafMesh<D>& mesh, const Curving<D>& curving,
                            const Array<Index>& list, const Array<Point<D>>& offsets) {
  const int size = curving.row_size();
  const auto flags = filled<std::uint8_t>(curving_label, mesh.cells.cell_count(), 0);
  for_each(
      curving_label, length(list),
      KOKKOS_LAMBDA(Index i) { flags(list(i)) = curving.is_curved(list(i), &offsets(i * size)); });
  mesh.cell_halo().update(flags);
  const Array<Index> curved = select(
      curving_label, length(flags), KOKKOS_LAMBDA(Index cell) { return flags(cell) != 0; });
  Curves<D> curves{
      curving.degrees.greatest,
      length(curved) > 0 ? invert(curving_label, curved, length(flags)) : Array<Index>{},
      allocate<Point<D>>(curving_label, curved.extent(0) * size), curving.degrees.each};
  for_each(
      curving_label, length(offsets), KOKKOS_LAMBDA(Index i) {
        const Index cell = list(i / size);
        if (flags(cell) != 0) curves.offsets(curves.rows(cell) * size + i % size) = offsets(i);
      });
  const Halo plan = mesh.cell_halo().only(gather(curving_label, flags, mesh.cell_halo().targets()));
  Halo(plan.routes(), gather(curving_label, curves.rows, plan.sources()),
       gather(curving_label, curves.rows, plan.targets()))
      .widened(size)
      .update(curves.offsets);
  return curves;
}

// Returns where a vertex is whose cells are curved less than they should be, if there is one.
template <int D>
std::vector<double> set_curves(LeafMesh<D>& mesh, const CellDegrees& degrees,
                               const ShapeData* shapes) {
  const Cells<D> cells = mesh.cells;
  const Curving<D> curving{
      cells,
      RootMaps<D>(mesh.forest),
      forest_points(mesh),
      shapes != nullptr ? *shapes : ShapeData{FormulaTable(), {}},
      shapes != nullptr ? flag_shaped(cells, *shapes) : Array<std::uint8_t>{},
      degrees,
      degrees.tables([](int degree) {
        return made_once(degree, [&] { return keep_on_device(entity_extension<D>(degree)); });
      }),
      degrees.tables(lagrange_slopes<D>)};
  const Array<Index> list = select(
      curving_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        return curving.maps.curves.of(cells.origins(cell).root) != nullptr ||
               count_bits(curving.shaped_corners(cell)) > 1;
      });
  const int size = curving.row_size();
  check_local_count(GlobalIndex{cells.cell_count()} * size, "nodes of cells");
  const auto whole = allocate<Point<D>>(curving_label, length(list) * size);
  const auto is_folded = filled<std::uint8_t>(curving_label, cells.cell_count(), 0);
  for_each(
      curving_label, length(list), KOKKOS_LAMBDA(Index i) {
        Point<D>* const own = &whole(i * size);
        const auto entities =
            EntityDegrees<D>::of(cells, degrees, list(i), cells.vertices(list(i)));
        curving.follow_root(list(i), entities, own);
        curving.follow_shapes(list(i), entities, own);
        is_folded(list(i)) = curving.is_curved(list(i), own) && !curving.holds(list(i), own);
      });

  const auto shares = filled(curving_label, cells.vertex_count(), 1.0);
  Array<Point<D>> offsets = whole;
  while (halve_shares(mesh, is_folded, shares)) {
    offsets = extended(curving_label, whole, whole.extent(0));
    for_each(
        curving_label, length(list), KOKKOS_LAMBDA(Index i) {
          const Barycentric<D> kept = cells.at_corners(shares, list(i));
          if (dot(kept, kept) == D + 1) return;
          Point<D>* const own = &offsets(i * size);
          curving.scale(list(i), shares, &whole(i * size), own);
          is_folded(list(i)) = dot(kept, kept) > 0 && !curving.holds(list(i), own);
        });
  }
  mesh.cells.curves = with_ghost_curves(mesh, curving, list, offsets);
  const Index held = find_first(
      curving_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) { return shares(v) < 1; });
  return mesh.comm().all_gather(to_host(tabulate<double>(
      curving_label, held == none ? 0 : D,
      KOKKOS_LAMBDA(Index d) { return cells.points(held)[d]; })));
}

}  // namespace

template <int D>
void curve_cells(LeafMesh<D>& mesh, const CellDegrees& degrees, const BoundShapes& shapes,
                 std::vector<std::string>& notices) {
  if (degrees.greatest == 1 || (!shapes.has_shapes && mesh.forest.metadata()->order == 1)) return;
  const std::vector<double> place =
      set_curves(mesh, degrees, shapes.has_shapes ? &shapes.data : nullptr);
  if (place.empty()) return;
  std::string notice = fmt::format(
      "{}: the cells at {} are curved less than their boundary, since they would fold over; make "
      "the input mesh finer there",
      shapes.place, describe_point(place.data(), D));
  notices.push_back(std::move(notice));
}

template void curve_cells(LeafMesh<2>&, const CellDegrees&, const BoundShapes&,
                          std::vector<std::string>&);
template void curve_cells(LeafMesh<3>&, const CellDegrees&, const BoundShapes&,
                          std::vector<std::string>&);

}  // namespace detail

template <int D>
LeafMesh<D> with_input_curves(LeafMesh<D> mesh) {
  const int order = mesh.forest.metadata()->order;
  if (order > 1) detail::set_curves(mesh, detail::CellDegrees::all(order), nullptr);
  return mesh;
}

template LeafMesh<2> with_input_curves(LeafMesh<2>);
template LeafMesh<3> with_input_curves(LeafMesh<3>);

}  // namespace coppice
