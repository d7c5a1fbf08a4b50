#include <coppice/mesh/io/detail/picture/raster.hpp>

namespace coppice::detail {
namespace {

constexpr const char* raster_label = "coppice::mesh::draw";

template <int D>
struct Rasterizer {
  using Triangle = Tuple<Barycentric<D>, 3>;

  Scene<D> scene;
  Camera camera;
  Array<std::uint64_t> words;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> position(Index cell,
                                                         const Barycentric<D>& at) const {
    Point<D> p = scene.cells.map(cell).point(at);
    for (int d = 0; d < D && scene.magnification != 0; ++d)
      p[d] += scene.magnification * scene.displacement.value(cell, at, d);
    return p;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double value(Index cell, const Barycentric<D>& at) const {
    if (length(scene.cell_values) > 0) return scene.cell_values(cell);
    if (scene.field.components == 1) return scene.field.value(cell, at);
    Point<D> vector{};
    for (int d = 0; d < D; ++d) vector[d] = scene.field.value(cell, at, d);
    return math::sqrt(dot(vector, vector));
  }

  // A flat piece. It ends where the linear function with the corner values `beyond` is positive.
  KOKKOS_INLINE_FUNCTION void fill(Index cell, const Triangle& at, const Barycentric<D>& beyond,
                                   double ink, double overlap) const {
    Tuple<Point<3>, 3> world;
    Corners<2> p;
    Point<3> nearness;
    for (int k = 0; k < 3; ++k) {
      const Point<D> x = position(cell, at[k]);
      const Point<3> seen = camera.place(as_seen(x));
      world[k] = in_space(x);
      p[k] = {{seen[0], seen[1]}};
      nearness[k] = seen[2] / camera.width;
    }
    const auto within = [](double x, int size) {
      return static_cast<int>(min<double>(max(0.0, x), size));
    };
    const int left = within(min(p[0][0], min(p[1][0], p[2][0])) + 0.499, camera.width);
    const int right = within(max(p[0][0], max(p[1][0], p[2][0])) + 0.501, camera.width);
    const int top = within(min(p[0][1], min(p[1][1], p[2][1])) + 0.499, camera.height);
    const int bottom = within(max(p[0][1], max(p[1][1], p[2][1])) + 0.501, camera.height);
    const Shape<2> shape(p);
    if (left >= right || top >= bottom || !(math::fabs(shape.determinant) > 0)) return;

    // A sample's distance from a facet is its coordinate for the opposite corner, times a height.
    Barycentric<D> heights;
    for (int j = 0; j <= D; ++j) {
      Point<2> slope{};
      for (int k = 0; k < 3; ++k) slope = slope + (at[k][j] / shape.determinant) * shape.normals[k];
      const bool is_level = at[0][j] == at[1][j] && at[0][j] == at[2][j];
      heights[j] = is_level ? -1 : 1 / math::sqrt(dot(slope, slope));
    }
    const Point<3> normal = cross(world[1] - world[0], world[2] - world[0]);
    const double light =
        D == 2 ? 1 : math::fabs(dot(normal, {{0.55, 0.25, 0.8}})) / math::sqrt(dot(normal, normal));
    Point<3> values;
    for (int k = 0; k < 3; ++k) values[k] = scene.range.unit(value(cell, at[k]));
    for (int y = top; y < bottom; ++y) {
      for (int x = left; x < right; ++x) {
        Point<3> weights;
        for (int k = 0; k < 3; ++k)
          weights[k] =
              1 + dot(shape.normals[k], Point<2>{{x + 0.5, y + 0.5}} - p[k]) / shape.determinant;
        const Barycentric<D> here = weights[0] * at[0] + weights[1] * at[1] + weights[2] * at[2];
        if (min(weights[0], min(weights[1], weights[2])) < -overlap || dot(here, beyond) > 0)
          continue;
        double margin = 2;
        for (int j = 0; j <= D; ++j)
          margin = heights[j] < 0 ? margin : min(margin, here[j] * heights[j]);
        const Sample sample{light, ink * (1.3 - margin), dot(weights, values)};
        raise_to(words(y * camera.width + x), sample.pack(dot(weights, nearness)));
      }
    }
  }

  // Polynomials and curves need many flat pieces.
  KOKKOS_INLINE_FUNCTION void draw(Index cell, const Triangle& at,
                                   const Barycentric<D>& beyond) const {
    const Corners<D> corners = scene.cells.corners(cell);
    double size = 0;
    for (int k = 1; k <= D; ++k)
      size += camera.scale * math::sqrt(squared_distance(corners[k], corners[0])) / D;
    const bool is_linear = scene.cells.curves.of(cell) == nullptr && scene.field.degree == 1 &&
                           scene.field.components == 1 && scene.displacement.degree == 1;
    const int n = is_linear ? 1 : 1 + static_cast<int>(min(size / 10, 31.0));
    const auto node = [&](int i, int j) {
      return (1.0 * (n - i - j) / n) * at[0] + (1.0 * i / n) * at[1] + (1.0 * j / n) * at[2];
    };
    // Edges fade as cells get too small to tell apart.
    const double ink = min(1.0, size / 20);
    // Neighbours with other numbers of pieces would leave cracks.
    const double overlap = is_linear ? 1e-7 : 0.04;
    for (int j = 0; j < n; ++j) {
      for (int piece = 0; piece < 2 * (n - j) - 1; ++piece) {
        const int i = piece / 2;
        const int flipped = piece % 2;
        fill(cell, {{node(i + flipped, j + flipped), node(i + 1, j), node(i, j + 1)}}, beyond, ink,
             overlap);
      }
    }
  }

  KOKKOS_INLINE_FUNCTION static Triangle facet_of(int facet) {
    Triangle at{};
    for (int k = 0; k < 3; ++k) at[k][(facet + 1 + k) % 4] = 1;
    return at;
  }

  KOKKOS_INLINE_FUNCTION void draw_cell(Index cell) const {
    Barycentric<D> beyond{};
    for (int k = 0; k <= D && scene.cut.axis >= 0; ++k)
      beyond[k] = scene.cells.corners(cell)[k][scene.cut.axis] - scene.cut.at;
    // The section has a corner on each edge that crosses the plane, so 0, 3 or 4 in all.
    Tuple<Barycentric<D>, 4> section{};
    int count = 0;
    for (int a = 0; a <= D; ++a) {
      for (int b = 0; b <= D; ++b) {
        if (beyond[a] > 0 || beyond[b] <= 0) continue;
        section[count][a] = beyond[b] / (beyond[b] - beyond[a]);
        section[count++][b] = beyond[a] / (beyond[a] - beyond[b]);
      }
    }
    for (int k = D == 2 ? 3 : 0; k < 4 + max(count - 2, 0); ++k) {
      if (D == 3 && k < 4 && scene.cells.neighbours(cell)[k % (D + 1)] != none) continue;
      draw(cell, k < 4 ? facet_of(k) : Triangle{{section[k - 4], section[k - 3], section[k - 2]}},
           k < 4 ? beyond : Barycentric<D>{});
    }
  }
};

}  // namespace

template <int D>
Raster rasterize(const Communicator& comm, const Scene<D>& scene, const Camera& camera) {
  const auto words = filled<std::uint64_t>(raster_label, camera.width * camera.height, 0);
  const Rasterizer<D> rasterizer{scene, camera, words};
  for_each(
      raster_label, scene.cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) { rasterizer.draw_cell(cell); });
  Raster raster{camera, to_host(words)};
  comm.reduce(raster.words, MPI_MAX);
  return raster;
}

template Raster rasterize(const Communicator&, const Scene<2>&, const Camera&);
template Raster rasterize(const Communicator&, const Scene<3>&, const Camera&);

}  // namespace coppice::detail
