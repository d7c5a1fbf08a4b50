#include <coppice/mesh/remesh/detail/projection.hpp>

#include <coppice/kernels/core/sort.hpp>

namespace coppice::detail {
namespace {

constexpr const char* projection_label = "coppice::mesh::project";

template <int D>
using Weights = Tuple<double, D + 1>;  // Barycentric coordinates.

template <int D>
KOKKOS_INLINE_FUNCTION Weights<D> weights_in(const Corners<D>& x, const Shape<D>& shape,
                                             const Point<D>& p) {
  Weights<D> weights;
  for (int k = 0; k <= D; ++k) {
    weights[k] = dot(shape.normals[k], p - x[k == 0 ? 1 : 0]) / shape.determinant;
  }
  return weights;
}

// A simplex within an old cell. Its corners have their weights in the new cell and in the old.
template <int D>
struct Piece {
  Tuple<Weights<D>, D + 1> in_new;
  Tuple<Weights<D>, D + 1> in_old;
  double share;  // Of the old cell's measure.
};

// The next edge of a piece to cut, which crosses a facet of the new cell.
template <int D>
struct EdgeCut {
  int facet = none;
  int inside = 0;
  int outside = 0;
  bool misses_cell = false;

  KOKKOS_INLINE_FUNCTION explicit EdgeCut(const Piece<D>& piece) {
    for (int k = 0; k <= D; ++k) {
      int most = 0;
      int least = 0;
      for (int s = 1; s <= D; ++s) {
        most = piece.in_new[s][k] > piece.in_new[most][k] ? s : most;
        least = piece.in_new[s][k] < piece.in_new[least][k] ? s : least;
      }
      misses_cell = misses_cell || !(piece.in_new[most][k] > 0);
      if (facet != none || !(piece.in_new[least][k] < 0)) continue;
      facet = k;
      inside = most;
      outside = least;
    }
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_needed() const {
    return !misses_cell && facet != none;
  }

  // Leaves the part with the edge's inner end, or else its outer.
  KOKKOS_INLINE_FUNCTION void keep(Piece<D>& piece, bool is_inner) const {
    const double t =
        piece.in_new[inside][facet] / (piece.in_new[inside][facet] - piece.in_new[outside][facet]);
    const int moved = is_inner ? outside : inside;
    piece.in_new[moved] = (1 - t) * piece.in_new[inside] + t * piece.in_new[outside];
    piece.in_old[moved] = (1 - t) * piece.in_old[inside] + t * piece.in_old[outside];
    piece.in_new[moved][facet] = 0;
    piece.share *= is_inner ? t : 1 - t;
  }
};

// The integrals over an overlap of the products of the new cell's hat functions and the old cell's,
// over the old cell's measure.
template <int D>
struct Overlap {
  Tuple<Weights<D>, D + 1> products{};

  KOKKOS_INLINE_FUNCTION void add(const Piece<D>& piece) {
    Weights<D> new_sum{};
    Weights<D> old_sum{};
    const double factor = piece.share * (1.0 / ((D + 1) * (D + 2)));
    for (int s = 0; s <= D; ++s) {
      new_sum = new_sum + piece.in_new[s];
      old_sum = old_sum + piece.in_old[s];
    }
    for (int k = 0; k <= D; ++k) {
      Weights<D> row = new_sum[k] * old_sum;
      for (int s = 0; s <= D; ++s) row = row + piece.in_new[s][k] * piece.in_old[s];
      products[k] = products[k] + factor * row;
    }
  }

  // Cuts each edge that crosses a facet of the new cell, and keeps the pieces within.
  KOKKOS_INLINE_FUNCTION explicit Overlap(const Piece<D>& whole) {
    if constexpr (on_host) {
      Piece<D> open[(D + 1) * (D + 1) + 1];
      open[0] = whole;
      for (int count = 1; count > 0;) {
        Piece<D>& piece = open[count - 1];
        if (const EdgeCut<D> cut(piece); cut.is_needed()) {
          cut.keep(open[count++] = piece, true);
          cut.keep(piece, false);
        } else {
          if (!cut.misses_cell) add(piece);
          --count;
        }
      }
    } else {
      // A GPU has no stack for the open pieces. It cuts each from the whole again, in the same
      // order. A bit of `outer` says which part of that cut is taken.
      for (std::uint64_t outer = 0;;) {
        Piece<D> piece = whole;
        int depth = 0;
        EdgeCut<D> cut(piece);
        for (; cut.is_needed(); cut = EdgeCut<D>(piece))
          cut.keep(piece, (outer >> depth++ & 1U) == 0);
        if (!cut.misses_cell) add(piece);
        while (depth > 0 && (outer >> (depth - 1) & 1U) != 0) outer ^= std::uint64_t{1} << --depth;
        if (depth == 0) return;
        outer |= std::uint64_t{1} << (depth - 1);
      }
    }
  }
};

// Sums up the values of one new cell.
template <int D>
class Projection {
 public:
  KOKKOS_INLINE_FUNCTION Projection(const FlatCells<D>& mesh, const Simplex<D>& cell,
                                    double* values, double* ranges)
      : mesh_(mesh),
        cell_(cell),
        x_(mesh.points(cell)),
        shape_(x_),
        values_(values),
        ranges_(ranges) {
    for (int c = 0; c < mesh.cell_width(); ++c) values[c] = 0;
    for (int c = 0; c < 2 * mesh.values.linear_width; ++c) ranges[c] = 1.7976931348623157e308;
  }

  KOKKOS_INLINE_FUNCTION void add(Index old) {
    Piece<D> whole{{}, {}, 1};
    for (int s = 0; s <= D; ++s) {
      const Index v = mesh_.corners(old)[s];
      whole.in_old[s][s] = 1;
      for (int k = 0; k <= D; ++k) whole.in_new[s][k] = cell_[k] == v ? 1 : 0;
      if (!has_vertex<D>(cell_, v)) whole.in_new[s] = weights_in<D>(x_, shape_, mesh_.point(v));
    }
    add(old, Overlap<D>(whole),
        Shape<D>(mesh_.points(mesh_.corners(old))).determinant / shape_.determinant);
  }

  // If nothing overlaps it, the cell takes the means of `old`.
  KOKKOS_INLINE_FUNCTION void finish(Index old) {
    if (!(covered_ > 0)) {
      Overlap<D> all(Piece<D>{});
      for (int k = 0; k <= D; ++k) {
        for (int j = 0; j <= D; ++j) all.products[k][j] = 1;
      }
      add(old, all, 1);
    }
    const int width = mesh_.values.linear_width;
    for (int c = 0; c < mesh_.values.constant_width; ++c) values_[c] /= covered_;
    double* const linear = values_ + mesh_.values.constant_width;
    for (int c = 0; c < width; ++c) {
      double total = 0;
      for (int k = 0; k <= D; ++k) total += linear[k * width + c];
      const double mean = total / covered_;
      // The inverse of the mass matrix is a multiple of (D + 2) I - 1 1^T.
      Weights<D> rises;
      double share = math::fabs(covered_ - 1) < 1e-9 ? 1 : 0;
      for (int k = 0; k <= D; ++k) {
        rises[k] = (D + 2) * ((D + 1) * linear[k * width + c] - total);
        const double room =
            max(0.0, rises[k] < 0 ? mean - ranges_[2 * c] : -ranges_[2 * c + 1] - mean);
        if (share * math::fabs(rises[k]) > room) share = room / math::fabs(rises[k]);
      }
      for (int k = 0; k <= D; ++k) linear[k * width + c] = mean + share * rises[k];
    }
  }

 private:
  KOKKOS_INLINE_FUNCTION void add(Index old, const Overlap<D>& overlap, double scale) {
    double weight = 0;
    for (int k = 0; k <= D; ++k) {
      for (int j = 0; j <= D; ++j) weight += scale * overlap.products[k][j];
    }
    if (!(weight > 0)) return;
    covered_ += weight;
    const double* const from = mesh_.cell_values(old);
    const int first = mesh_.values.constant_width;
    const int width = mesh_.values.linear_width;
    for (int c = 0; c < first; ++c) values_[c] += weight * from[c];
    for (int c = 0; c < width; ++c) {
      Weights<D> corners;
      for (int j = 0; j <= D; ++j) {
        corners[j] = from[first + j * width + c];
        ranges_[2 * c] = min(ranges_[2 * c], corners[j]);
        ranges_[2 * c + 1] = min(ranges_[2 * c + 1], -corners[j]);
      }
      for (int k = 0; k <= D; ++k) {
        values_[first + k * width + c] += scale * dot(overlap.products[k], corners);
      }
    }
  }

  const FlatCells<D>& mesh_;
  Simplex<D> cell_;
  Corners<D> x_;
  Shape<D> shape_;
  double* values_;
  double* ranges_;      // For each linear function, the least old value and minus the greatest.
  double covered_ = 0;  // The share of the cell.
};

}  // namespace

template <int D>
void interpolate_new_vertices(const Pass<D>& pass) {
  const FlatCells<D> mesh = pass.mesh;
  for_each(
      projection_label, length(pass.vertices), KOKKOS_LAMBDA(Index i) {
        const Index made = pass.new_vertices(i);
        if (made == none) return;
        Simplex<D> cell{};
        Weights<D> weights{};
        double deepest = -1.7976931348623157e308;
        for (Index e = pass.stars.begin(pass.vertices(i)); e < pass.stars.end(pass.vertices(i));
             ++e) {
          const Simplex<D> old = mesh.corners(pass.stars.entries(e).cell());
          const Corners<D> x = mesh.points(old);
          const Weights<D> found = weights_in<D>(x, Shape<D>(x), mesh.point(made));
          double depth = found[0];
          for (int k = 1; k <= D; ++k) depth = min(depth, found[k]);
          if (depth <= deepest) continue;
          deepest = depth;
          cell = old;
          weights = found;
        }
        double size = 0;
        double total = 0;
        for (int k = 0; k <= D; ++k) {
          size += max(weights[k], 0.0) * mesh.spots(cell[k]).size;
          total += max(weights[k], 0.0);
        }
        mesh.spots(made).size = size / total;
        for (int c = 0; c < mesh.values.vertex_width; ++c) {
          double value = 0;
          for (int k = 0; k <= D; ++k) value += weights[k] * mesh.vertex_values(cell[k])[c];
          mesh.vertex_values(made)[c] = value;
        }
      });
}

template <int D>
Array<double> project_on_new_cells(const Pass<D>& pass) {
  const FlatCells<D> mesh = pass.mesh;
  const std::size_t width = mesh.cell_width();
  const std::size_t range_width = 2 * mesh.values.linear_width;
  auto values = allocate<double>(projection_label, pass.corners.extent(0) * width);
  const auto ranges = allocate<double>(projection_label, pass.corners.extent(0) * range_width);
  for_each(
      projection_label, width > 0 ? length(pass.corners) : 0, KOKKOS_LAMBDA(Index cell) {
        const Index v = pass.vertices(partition_point(
            0, length(pass.vertices), [&](Index i) { return pass.first_cells(i + 1) <= cell; }));
        Projection<D> projection(mesh, pass.corners(cell), values.data() + cell * width,
                                 ranges.data() + cell * range_width);
        Index last = none;
        for (Index e = pass.stars.begin(v); e < pass.stars.end(v); ++e) {
          if (pass.is_removed(e) != 0) projection.add(last = pass.stars.entries(e).cell());
        }
        projection.finish(last);
      });
  return values;
}

template void interpolate_new_vertices(const Pass<2>&);
template void interpolate_new_vertices(const Pass<3>&);
template Array<double> project_on_new_cells(const Pass<2>&);
template Array<double> project_on_new_cells(const Pass<3>&);

}  // namespace coppice::detail
