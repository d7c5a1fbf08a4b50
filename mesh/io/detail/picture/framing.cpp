#include <coppice/mesh/io/detail/picture/framing.hpp>

#include <coppice/mesh/io/detail/picture/panel.hpp>

#include <algorithm>
#include <cmath>

namespace coppice::detail {
namespace {

constexpr const char* framing_label = "coppice::mesh::frame_picture";

// Down to 1, 2 or 5 times a power of ten.
double round_factor(double x) {
  const double power = std::pow(10.0, std::floor(std::log10(x)));
  return power * (x >= 5 * power ? 5 : x >= 2 * power ? 2 : 1);
}

template <int D>
Array<double> log_sizes_of(const Cells<D>& cells) {
  return tabulate<double>(
      framing_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        double longest = 0;
        for (int a = 0; a < D; ++a) {
          for (int b = a + 1; b <= D; ++b) longest = max(longest, squared_distance(x[a], x[b]));
        }
        return 0.5 * math::log(longest) / math::log(10.0);
      });
}

// Along a direction, of the corners and the middles of the edges, both as they are and displaced.
template <int D>
Interval extent_of(const LeafMesh<D>& mesh, const Point<D>& direction,
                   const CellPolynomials<D>& displacement, double magnification) {
  const Cells<D> cells = mesh.cells;
  const auto extents = tabulate<Interval>(
      framing_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const CellMap<D> map = cells.map(cell);
        const int degree = map.offsets == nullptr && displacement.degree == 1 ? 1 : 2;
        Interval extent{HUGE_VAL, -HUGE_VAL};
        for_nodes<D>(degree, [&](int, const NodeIndex<D>& index) {
          const Barycentric<D> at = node_coordinates<D>(degree, index);
          const double x = dot(map.point(at), direction);
          double moved = x;
          for (int d = 0; d < D && magnification != 0; ++d)
            moved += magnification * direction[d] * displacement.value(cell, at, d);
          extent = {min(extent.low, min(x, moved)), max(extent.high, max(x, moved))};
        });
        return extent;
      });
  return {mesh.comm().min(minimum<double>(
              framing_label, length(extents), KOKKOS_LAMBDA(Index i) { return extents(i).low; })),
          mesh.comm().max(maximum<double>(
              framing_label, length(extents), KOKKOS_LAMBDA(Index i) { return extents(i).high; }))};
}

template <int D>
struct FinestCell {
  Point<D> corner;
  double size;
};

// Among those that the cut crosses. Of cells that are about as fine, the one nearest to `middle`. A
// plane through a corner often runs along facets, and so shows no slivers.
template <int D>
FinestCell<D> finest_cell(const LeafMesh<D>& mesh, const Array<double>& log_sizes, const Cut& cut,
                          const Point<D>& middle, double width) {
  const Cells<D> cells = mesh.cells;
  const auto keys = tabulate<Point<D + 2>>(
      framing_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        Point<D> corner = x[0];
        for (int k = 1; k <= D; ++k) {
          if (squared_distance(x[k], middle) < squared_distance(corner, middle)) corner = x[k];
        }
        int beyond = 0;
        for (int k = 0; k <= D && cut.axis >= 0; ++k) beyond += x[k][cut.axis] > cut.at;
        const bool counts = cut.axis < 0 || (beyond > 0 && beyond <= D);
        Point<D + 2> key{
            {counts ? log_sizes(cell) + 0.01 * math::sqrt(squared_distance(corner, middle)) / width
                    : HUGE_VAL,
             log_sizes(cell)}};
        for (int d = 0; d < D; ++d) key[d + 2] = corner[d];
        return key;
      });
  Point<D + 2> least{};
  for (int k = 0; k < D + 2; ++k) {
    least[k] = mesh.comm().min(minimum<double>(
        framing_label, length(keys), KOKKOS_LAMBDA(Index cell) {
          bool ties = true;
          for (int j = 0; j < k; ++j) ties = ties && keys(cell)[j] == least[j];
          return ties ? keys(cell)[k] : HUGE_VAL;
        }));
  }
  FinestCell<D> found{{}, std::pow(10.0, least[1])};
  for (int d = 0; d < D; ++d) found.corner[d] = least[d + 2];
  return found;
}

// Through the finest cell, across the axis on which that is most central. If it lies at the rim on
// all of them, through the middle, so as to show the solid's length and thickness.
Cut cut_through(const Point<3>& finest, const std::array<Interval, 3>& box) {
  const auto off_centre = [&](int d) { return std::abs(box[d].unit(finest[d]) - 0.5); };
  const auto width = [&](int d) { return box[d].high - box[d].low; };
  std::array<int, 3> axes = {0, 1, 2};
  std::stable_sort(axes.begin(), axes.end(),
                   [&](int a, int b) { return off_centre(a) < off_centre(b); });
  if (off_centre(axes[0]) < 0.35) return {axes[0], finest[axes[0]]};
  std::stable_sort(axes.begin(), axes.end(), [&](int a, int b) { return width(a) < width(b); });
  return {axes[1], (box[axes[1]].low + box[axes[1]].high) / 2};
}

template <int D>
Point<D> unit_vector(int axis) {
  Point<D> result{};
  result[axis] = 1;
  return result;
}

// As high as the mesh needs.
template <int D>
Camera whole_view(const LeafMesh<D>& mesh, const CellPolynomials<D>& displacement,
                  double magnification) {
  Camera camera{{}, 0, panel_pixels * oversampling, 0};
  Point<3> widths{};
  for (int k = 0; k < D; ++k) {
    Point<D> direction{};
    for (int d = 0; d < D; ++d) direction[d] = as_seen(unit_vector<D>(d))[k];
    const Interval extent = extent_of(mesh, direction, displacement, magnification);
    camera.centre[k] = (extent.low + extent.high) / 2;
    widths[k] = extent.high - extent.low;
  }
  camera.scale = 0.92 * camera.width / max(widths[0], widths[1]);
  const double pixels = camera.scale * widths[1] / oversampling + 0.08 * panel_pixels;
  camera.height = oversampling * static_cast<int>(std::lround(pixels));
  return camera;
}

}  // namespace

template <int D>
Framing<D>::Framing(const LeafMesh<D>& mesh, const CellPolynomials<D>& displacement)
    : log_sizes(log_sizes_of(mesh.cells)),
      size_range(range_of(mesh.comm(), CellPolynomials<D>{1, 1, log_sizes})) {
  std::array<Interval, D> box{};
  Point<D> middle{};
  double width = 0;
  for (int d = 0; d < D; ++d) {
    box[d] = extent_of(mesh, unit_vector<D>(d), {}, 0);
    middle[d] = (box[d].low + box[d].high) / 2;
    width = max(width, box[d].high - box[d].low);
  }
  const double factor = 0.15 * width / range_of(mesh.comm(), displacement).high;
  if (factor > 0 && factor < 1e100) magnification = round_factor(factor);
  camera = whole_view(mesh, displacement, magnification);

  FinestCell<D> cell = finest_cell(mesh, log_sizes, {}, middle, width);
  if constexpr (D == 3) {
    cut = cut_through(cell.corner, box);
    cell = finest_cell(mesh, log_sizes, cut, middle, width);
    cell.corner[cut.axis] = cut.at;
  }
  finest = cell.corner;
  const double pixels = cell.size * camera.scale / oversampling;
  if (pixels > 7) return;
  constexpr int side = inset_pixels * oversampling;
  inset = {as_seen(finest), camera.scale * round_factor(11 * D / pixels), side, side};
  if (camera.height + side > camera.width) return;
  camera.height += side;  // Below a low mesh, the inset hides nothing.
  camera.centre[1] += 0.5 * side / camera.scale;
}

template struct Framing<2>;
template struct Framing<3>;

}  // namespace coppice::detail
