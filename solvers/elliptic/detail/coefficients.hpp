// The coefficients on each cell. Formulas are evaluated once, for the matrix and the estimator.
#pragma once

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/detail/material.hpp>
#include <coppice/solvers/linear/linear_system.hpp>

namespace coppice::detail {

/// How the mean convection passes through a cell.
template <int D>
struct Streamline {
  Point<D> velocity;
  Barycentric<D> slopes;  ///< Of the hat functions, along the velocity.
  double crossings;       ///< Twice the speed over the cell's length along it.
};

/// For all cells, ghosts included. An array is empty if it would hold only zeros.
template <int D, int B = 1>
struct CellCoefficients {
  Array<double> stiffnesses;  ///< See stiffness_of. Just one if all are the same.
  Array<Law<D, B>> laws;      ///< The means. Empty if they are those numbers times the identity.
  Array<double> variance;     ///< The law's mean squared deviation.
  /// For each cell and component, the integral of the source times each hat function.
  Array<Barycentric<D>> load;
  Array<double> squared_source;  ///< The integral of its square.

  Array<Tuple<Point<D>, D + 1>> convection;  ///< Samples.
  Array<Barycentric<D>> reaction;            ///< Samples.
  Array<Point<D>> drift;  ///< The divergence of the diffusion, if there is convection.
  MatrixKind kind;
  bool is_anisotropic = false;
  bool has_inner_jumps = false;
  double contrast = 1;  ///< See LinearSystem.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double stiffness(Index cell) const {
    return stiffnesses(min(cell, length(stiffnesses) - 1));
  }

  /// Those of the cells cell(l).
  template <class Cell>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes stiffness_lanes(const Cell& cell) const {
    if (length(stiffnesses) == 1) return stiffnesses(0) - Lanes{};
    return lanes_of([&](int l) { return stiffnesses(cell(l)); });
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Law<D, B> law(Index cell) const {
    if constexpr (B == 1) {
      if (length(laws) == 0) return isotropic<D>(stiffness(cell));
    }
    return laws(cell);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has_lower_order() const {
    return length(convection) > 0 || length(reaction) > 0;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Point<D>, D + 1> convection_in(Index cell) const {
    return length(convection) > 0 ? convection(cell) : Tuple<Point<D>, D + 1>{};
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Barycentric<D> reaction_in(Index cell) const {
    return length(reaction) > 0 ? reaction(cell) : Barycentric<D>{};
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Barycentric<D> load_in(Index cell, int component) const {
    return length(load) > 0 ? load(cell * B + component) : Barycentric<D>{};
  }

  /// Samples of the source less the convection and reaction of a component with these corner
  /// values.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Barycentric<D> residual(Index cell, int component,
                                                               const Shape<D>& shape,
                                                               const Barycentric<D>& u) const {
    Barycentric<D> samples = samples_from_moments<D>(load_in(cell, component), shape.measure());
    if (!has_lower_order()) return samples;
    const Point<D> gradient = shape.gradient(u);
    const Barycentric<D> values = samples_from_corners<D>(u);
    for (int q = 0; q <= D; ++q) {
      samples[q] -= dot(convection_in(cell)[q], gradient) + reaction_in(cell)[q] * values[q];
    }
    return samples;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Streamline<D> streamline(Index cell,
                                                                const Shape<D>& shape) const {
    Streamline<D> stream{mean_of<D>(convection_in(cell)), {}, 0};
    for (int k = 0; k <= D; ++k) {
      stream.slopes[k] = dot(stream.velocity, shape.normals[k]) / shape.determinant;
      stream.crossings += math::fabs(stream.slopes[k]);
    }
    return stream;
  }

  /// How far the test functions lean upstream, as a time. At degree 1 it makes the 1-D scheme just
  /// monotone, and is 0 up to a cell Peclet number of 1. Higher degrees count as so many cells.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double upwind_time(Index cell, const Streamline<D>& stream,
                                                          int degree) const {
    const Point<D> b = stream.velocity;
    const double square = dot(b, b);
    if (square == 0) return 0;
    const double diffusion = coupling<D, B>(law(cell), b, b)[0] / square;
    const double rate =
        max(degree * stream.crossings, 2 * math::fabs(mean_of<D>(reaction_in(cell))));
    return max(0.0, 1 / rate - degree * diffusion / square);
  }

  /// A cell's squared energy norm of u, given the law's part, the mean square of u, and u at a
  /// corner. A term at the level of round-off keeps it from vanishing for a constant or a rigid
  /// motion.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double energy_in(Index cell, const Shape<D>& shape,
                                                             double from_law, double mean_square,
                                                             const Point<B>& corner) const {
    const double noise = 1e-16 * stiffness(cell) * dot(corner, corner) *
                         dot(shape.normals[0], shape.normals[0]) / math::fabs(shape.determinant);
    const double rate = length(reaction) > 0 ? max(mean_of<D>(reaction(cell)), 0.0) : 0;
    return max(from_law, 0.0) + rate * shape.measure() * mean_square + noise;
  }

  /// What convection and reaction add to the stiffness against a function as wide as the cell over
  /// the degree.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double added_stiffness(Index cell, double measure,
                                                              int degree = 1) const {
    if (!has_lower_order()) return 0;
    const double h = (D == 2 ? math::sqrt(measure) : math::cbrt(measure)) / degree;
    const Point<D> b = mean_of<D>(convection_in(cell));
    return h * (math::sqrt(dot(b, b)) / 8 + h * max(mean_of<D>(reaction_in(cell)), 0.0) / 12);
  }
};

/// One component's values at a cell's corners.
template <int B, int D>
KOKKOS_FORCEINLINE_FUNCTION Barycentric<D> component_at(const Cells<D>& cells, Index cell,
                                                        const Array<double>& u, int component) {
  Barycentric<D> values;
  for (int k = 0; k <= D; ++k) values[k] = u(cells.vertices(cell)[k] * B + component);
  return values;
}

template <int B, int D>
KOKKOS_FORCEINLINE_FUNCTION Flux<D, B> gradient_in(const Cells<D>& cells, Index cell,
                                                   const Shape<D>& shape, const Array<double>& u) {
  Flux<D, B> gradient;
  for (int c = 0; c < B; ++c) gradient[c] = shape.gradient(component_at<B>(cells, cell, u, c));
  return gradient;
}

/// Throws Error for a value that is not finite, or not allowed. Collective.
template <int B = 1, int D>
CellCoefficients<D, B> sample_coefficients(const LeafMesh<D>& mesh, const BoundProblem& problem);

/// Applies the macro to each dimension and number of components.
#define COPPICE_FOR_EQUATIONS(apply) apply(2, 1) apply(3, 1) apply(2, 2) apply(3, 3)

}  // namespace coppice::detail
