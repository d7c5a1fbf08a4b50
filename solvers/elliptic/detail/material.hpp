// The law that turns the gradient of u into a flux. u has B components: 1 in diffusion, and D in
// elasticity, where the flux is the stress.
#pragma once

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/mesh/input/quadrature.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// A gradient or a flux: a vector for each component.
template <int D, int B>
using Flux = Tuple<Point<D>, B>;

/// The diffusion matrix row by row, or Lamé's lambda and mu. Laws are averaged as vectors.
template <int D, int B>
using Law = Point<B == 1 ? D * D : 2>;

template <int D>
KOKKOS_FORCEINLINE_FUNCTION Law<D, 1> isotropic(double diffusion) {
  Law<D, 1> law{};
  for (int d = 0; d < D; ++d) law[d * (D + 1)] = diffusion;
  return law;
}

template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION Flux<D, B> flux_of(const Law<D, B>& law, const Flux<D, B>& gradient) {
  Flux<D, B> flux{};
  for (int i = 0; i < D; ++i) {
    for (int j = 0; j < D; ++j) {
      if constexpr (B == 1) {
        flux[0][i] += law[i * D + j] * gradient[0][j];
      } else {
        flux[i][j] += law[1] * (gradient[i][j] + gradient[j][i]);
        flux[i][i] += law[0] * gradient[j][j];
      }
    }
  }
  return flux;
}

/// The block of the stiffness, for a unit measure, between scalar functions with these gradients.
template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION Point<B * B> coupling(const Law<D, B>& law, const Point<D>& test,
                                                  const Point<D>& trial) {
  Point<B * B> block;
  if constexpr (B == 1) {
    block[0] = dot(test, flux_of<D, 1>(law, {{trial}})[0]);
  } else {
    for (int i = 0; i < D; ++i) {
      for (int j = 0; j < D; ++j) {
        block[i * D + j] = law[0] * (test[i] * trial[j]) + law[1] * (test[j] * trial[i]);
      }
      block[i * D + i] += law[1] * dot(test, trial);
    }
  }
  return block;
}

/// One number for how stiff the law is: the geometric mean of the principal diffusions, or 2 mu.
/// It is 0 for a diffusion that is not positive definite.
template <int D, int B>
KOKKOS_INLINE_FUNCTION double stiffness_of(const Law<D, B>& law) {
  if constexpr (B > 1) {
    return 2 * law[1];
  } else {
    if (!(law[0] > 0)) return 0;
    const Law<D, 1> a = (1 / law[0]) * law;
    const double minor = a[D + 1] - a[1] * a[D];
    if (!(minor > 0)) return 0;
    if constexpr (D == 2) {
      return law[0] * math::sqrt(minor);
    } else {
      const double determinant =
          minor * (a[8] - a[2] * a[6]) - (a[5] - a[3] * a[2]) * (a[7] - a[6] * a[1]);
      return law[0] * math::cbrt(max(determinant, 0.0));
    }
  }
}

/// The N points of a cell at which formulas are sampled.
template <int D, int N = D + 1>
class Sampler {
 public:
  KOKKOS_FORCEINLINE_FUNCTION Sampler(const ProblemData& problem, const ValueChecks& checks,
                                      const Point<3>* points)
      : problem_(problem), checks_(checks) {
    for (int q = 0; q < N; ++q) points_[q] = points[q];
  }

  /// Those of the quadratic rule.
  KOKKOS_FORCEINLINE_FUNCTION Sampler(const ProblemData& problem, const ValueChecks& checks,
                                      const Corners<D>& x)
      : problem_(problem), checks_(checks) {
    int count = 0;
    for_quadratic_rule<D>([&](const Barycentric<D>& at, double /*weight*/) {
      points_[count++] = in_space(position<D>(x, at));
    });
  }

  /// The need is to be positive, or nothing.
  KOKKOS_FORCEINLINE_FUNCTION Point<N> operator()(Index formula, Need need = Need::nothing) const {
    // Loops over a member would put this object on a GPU's stack, with all that it refers to.
    const std::conditional_t<on_host, const Tuple<Point<3>, N>&, Tuple<Point<3>, N>> points =
        points_;
    const Point<N> values = problem_.formulas.evaluate_all(formula, points);
    for (int q = 0; q < N; ++q) {
      checks_.checked(values[q], formula, points[q], need, need == Need::nothing || values[q] > 0);
    }
    return values;
  }

  template <int B>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Law<D, B>, N> laws(const RegionData& region) const {
    if constexpr (B == 1) {
      return diffusions(region);
    } else {
      return moduli(region);
    }
  }

 private:
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Law<D, 1>, N> diffusions(
      const RegionData& region) const {
    Tuple<Law<D, 1>, N> laws{};
    const int entries = region.diffusion_entries;
    for (int k = 0; k < entries; ++k) {
      const int place = entries == D ? k * (D + 1) : k;
      const auto values =
          (*this)(region.diffusion + k, place % (D + 1) == 0 ? Need::positive : Need::nothing);
      for (int q = 0; q < N; ++q) {
        laws[q][place] = values[q];
        if (entries == 1) laws[q] = isotropic<D>(values[q]);
      }
    }
    COPPICE_UNROLL
    for (int q = 0; q < N; ++q) {
      if (entries != D * D) break;
      Law<D, 1>& a = laws[q];
      for (int i = 1; i < D; ++i) {
        for (int j = 0; j < i; ++j) {
          const double skew = math::fabs(a[i * D + j] - a[j * D + i]);
          checks_.checked(0, region.diffusion, points_[q], Need::symmetric,
                          skew <= 1e-10 * (a[i * D + i] + a[j * D + j]));
          a[i * D + j] = a[j * D + i];
        }
      }
      checks_.checked(0, region.diffusion, points_[q], Need::definite, stiffness_of<D, 1>(a) > 0);
    }
    return laws;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Law<D, D>, N> moduli(const RegionData& region) const {
    const auto young = (*this)(region.young, Need::positive);
    const auto poisson = (*this)(region.poisson);
    Tuple<Law<D, D>, N> laws;
    for (int q = 0; q < N; ++q) {
      const double nu = poisson[q];
      const double divisor = problem_.is_plane_stress ? 1 - nu : 1 - 2 * nu;
      checks_.checked(nu, region.poisson, points_[q], Need::poisson_ratio,
                      nu > -1 && nu <= 0.5 && divisor > 0);
      laws[q] = (young[q] / (1 + nu)) * Law<D, D>{{nu / divisor, 0.5}};
    }
    return laws;
  }

  const ProblemData& problem_;
  const ValueChecks& checks_;
  Tuple<Point<3>, N> points_;
};

/// The data of flux . n + c u = g at a point of a facet.
template <int B>
struct NaturalData {
  Point<B> g;
  double c;
};

template <int D, int B>
KOKKOS_INLINE_FUNCTION NaturalData<B> natural_data(const ProblemData& problem,
                                                   const FacetData& condition,
                                                   const ValueChecks& checks, const Shape<D>& shape,
                                                   int facet, const Point<D>& p) {
  NaturalData<B> data{};
  for (int c = 0; c < B && condition.flux != none; ++c) {
    data.g[c] = problem.value(condition.flux + c, p, checks);
  }
  if (B > 1 && condition.pressure != none && condition.on_boundary) {
    const double inwards =
        (shape.determinant > 0 ? 1 : -1) / ((D - 1) * shape.facet_measure(facet));
    const double pressure = problem.value(condition.pressure, p, checks);
    for (int c = 0; c < B; ++c) data.g[c] += pressure * inwards * shape.normals[facet][c];
  }
  if (condition.robin != none) {
    data.c = problem.formulas.evaluate(condition.robin, p);
    checks.checked(data.c, condition.robin, p, Need::not_negative, data.c >= 0);
  }
  return data;
}

}  // namespace coppice::detail
