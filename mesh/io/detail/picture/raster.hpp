// Drawing cells in kernels. Each rank draws its own, and the nearest sample of all ranks wins.
#pragma once

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/mesh/field/cell_polynomials.hpp>

namespace coppice::detail {

/// To the right, down, and towards the viewer, who in 3-D looks from above the octant x, y, z > 0.
template <int D>
KOKKOS_INLINE_FUNCTION Point<3> as_seen(const Point<D>& point) {
  const Point<3> p = in_space(point);
  if (D == 2) return {{p[0], -p[1], 0}};
  return {{dot(p, {{-0.6, 0.8, 0}}), dot(p, {{0.4, 0.3, -0.8660254}}),
           dot(p, {{0.6928203, 0.5196152, 0.5}})}};
}

/// A rectangle of samples.
struct Camera {
  Point<3> centre;  ///< As seen.
  double scale;     ///< Samples for each unit of length.
  int width;
  int height;

  /// In samples, from the top left.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<3> place(const Point<3>& seen) const {
    return scale * (seen - centre) + Point<3>{{0.5 * width, 0.5 * height, 0}};
  }
};

/// What lies beyond this coordinate is left out.
struct Cut {
  int axis = -1;  ///< Or none.
  double at = 0;
};

template <int D>
struct Scene {
  Cells<D> cells;
  /// The colours show these if there are any, and otherwise the field, or its length.
  Array<double> cell_values{};
  CellPolynomials<D> field{};
  Interval range{0, 1};
  CellPolynomials<D> displacement{};
  double magnification = 0;  ///< Of the displacement.
  Cut cut{};
};

/// What is seen at one place. All but the nearness are from 0 to 1.
struct Sample {
  double light;
  double ink;    ///< Of the cell's edges.
  double value;  ///< In the scene's range.

  /// The greatest word is the nearest, and 0 is the background. The top bit stays clear, since some
  /// MPI libraries compare unsigned words as signed.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION std::uint64_t pack(double nearness) const {
    const auto bits = [](double x, double most) {
      return static_cast<std::uint64_t>(math::floor(most * (x > 0 ? min(x, 1.0) : 0.0) + 0.5));
    };
    const double front = 0.5 + 0.5 * nearness / (1 + math::fabs(nearness));
    return (1 + bits(front, 0x1p26)) << 36U | bits(light, 63) << 30U | bits(ink, 63) << 24U |
           bits(value, 0xffffff);
  }

  static Sample unpack(std::uint64_t word) {
    return {static_cast<double>(word >> 30U & 63U) / 63,
            static_cast<double>(word >> 24U & 63U) / 63,
            static_cast<double>(word & 0xffffffU) / 0xffffff};
  }
};

/// Packed samples, row by row.
struct Raster {
  Camera camera;
  std::vector<std::uint64_t> words;
};

/// In 3-D it shows the surface, and the section if the scene is cut. Collective.
template <int D>
Raster rasterize(const Communicator& comm, const Scene<D>& scene, const Camera& camera);

}  // namespace coppice::detail
