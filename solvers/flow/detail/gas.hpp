// The states of an ideal gas, and the flux between two of them. `Real` is double or Lanes.
#pragma once

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/mesh/input/simplex.hpp>

namespace coppice::detail {

/// The density, the D components of the momentum, and the total energy, each in a unit of volume.
template <int D, class Real = double>
using State = Tuple<Real, D + 2>;

template <int D, class Real>
KOKKOS_FORCEINLINE_FUNCTION Real squared_momentum(const State<D, Real>& u) {
  Real sum = u[1] * u[1];
  for (int d = 2; d <= D; ++d) sum += u[d] * u[d];
  return sum;
}

/// The internal energy times the density, which takes no division.
template <int D, class Real>
KOKKOS_FORCEINLINE_FUNCTION Real dense_heat(const State<D, Real>& u) {
  return u[0] * u[D + 1] - 0.5 * squared_momentum<D>(u);
}

/// Whether the density and the pressure are positive and finite.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION bool is_physical(const State<D>& u) {
  return u[0] > 0 && dense_heat<D>(u) > 0 && is_finite(dense_heat<D>(u));
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION double pressure_of(const State<D>& u, double gamma) {
  return (gamma - 1) * dense_heat<D>(u) / u[0];
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION double mach_number(const State<D>& u, double gamma) {
  return math::sqrt(squared_momentum<D>(u) / (gamma * (gamma - 1) * dense_heat<D>(u)));
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION State<D> conserved(double density, const Point<D>& velocity,
                                               double pressure, double gamma) {
  State<D> u{{density}};
  for (int d = 0; d < D; ++d) u[1 + d] = density * velocity[d];
  u[D + 1] = pressure / (gamma - 1) + 0.5 * density * dot(velocity, velocity);
  return u;
}

/// The mean of a cell's states, which are so many.
template <int D>
KOKKOS_INLINE_FUNCTION State<D> mean_state(const Array<State<D>>& states, int nodes, Index cell) {
  State<D> sum = states(cell * nodes);
  for (int k = 1; k < nodes; ++k) sum = sum + states(cell * nodes + k);
  return (1.0 / nodes) * sum;
}

/// The state seen in a mirror with this unit normal.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION State<D> mirrored(State<D> u, const Point<D>& normal) {
  double along = 0;
  for (int d = 0; d < D; ++d) along += u[1 + d] * normal[d];
  for (int d = 0; d < D; ++d) u[1 + d] -= 2 * along * normal[d];
  return u;
}

template <int D>
KOKKOS_INLINE_FUNCTION Point<D> velocity_of(const State<D>& u) {
  Point<D> velocity;
  for (int d = 0; d < D; ++d) velocity[d] = u[1 + d] / u[0];
  return velocity;
}

/// The state on one side of a facet.
template <int D, class Real>
struct Side {
  State<D, Real> state;
  Real speed;  ///< Along the facet's normal.
  Real pressure;
  Real sound;

  KOKKOS_FORCEINLINE_FUNCTION static Side of(const State<D, Real>& u, const Tuple<Real, D>& normal,
                                             double gamma) {
    Real along = u[1] * normal[0];
    for (int d = 1; d < D; ++d) along += u[1 + d] * normal[d];
    // Neither the root nor the quotient waits for the other.
    const Real volume = 1 / u[0];
    const Real dense_pressure = (gamma - 1) * dense_heat<D>(u);
    return {u, along * volume, dense_pressure * volume,
            square_root(gamma * dense_pressure) * volume};
  }
};

/// Toro, Spruce and Speares' HLLC flux with Davis' wave speeds, through a facet whose unit normal
/// points from left to right. It has no branch. It comes in steps, so that a caller can take each
/// for several nodes in turn, while their divisions are under way.
template <int D, class Real>
struct Waves {
  Real contact;
  /// The share of the upwind side's jump across its outer wave that passes the facet.
  Real gain;
  Real mass;  ///< What passes through that wave.

  KOKKOS_FORCEINLINE_FUNCTION static Waves between(const Side<D, Real>& left,
                                                   const Side<D, Real>& right) {
    const Real slowest = min(left.speed - left.sound, right.speed - right.sound);
    const Real fastest = max(left.speed + left.sound, right.speed + right.sound);
    const Real left_mass = left.state[0] * (slowest - left.speed);
    const Real right_mass = right.state[0] * (fastest - right.speed);
    // The contact's speed is push / inertia, and the inertia is positive.
    const Real push =
        left.pressure - right.pressure + right_mass * right.speed - left_mass * left.speed;
    const Real inertia = right_mass - left_mass;
    const Real zero{};
    const auto is_left = push >= zero;
    const Real passing = is_left ? min(slowest, zero) : max(fastest, zero);
    return {push / inertia,
            passing * (push - inertia * (is_left ? left.speed : right.speed)) /
                (inertia * (is_left ? slowest : fastest) - push),
            is_left ? left_mass : right_mass};
  }

  /// Times the facet's area.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION State<D, Real> flux(const Side<D, Real>& left,
                                                                const Side<D, Real>& right,
                                                                const Tuple<Real, D>& normal,
                                                                Real area) const {
    const auto is_left = mass < Real{};
    const Real pressure = is_left ? left.pressure : right.pressure;
    const Real carried = area * ((is_left ? left.speed : right.speed) + gain);
    const Real pushed = area * gain * mass;
    State<D, Real> flux;
    for (int c = 0; c < D + 2; ++c) flux[c] = carried * (is_left ? left.state[c] : right.state[c]);
    for (int d = 0; d < D; ++d) flux[1 + d] += (area * pressure + pushed) * normal[d];
    flux[D + 1] += carried * pressure + pushed * contact;
    return flux;
  }
};

/// Harten, Lax and van Leer's flux, times the area. It has no wave for contacts, and so damps them.
template <int D, class Real>
KOKKOS_FORCEINLINE_FUNCTION State<D, Real> two_wave_flux(const Side<D, Real>& left,
                                                         const Side<D, Real>& right,
                                                         const Tuple<Real, D>& normal, Real area) {
  const Real zero{};
  const Real slowest = min(zero, min(left.speed - left.sound, right.speed - right.sound));
  const Real fastest = max(zero, max(left.speed + left.sound, right.speed + right.sound));
  const Real scale = area / (fastest - slowest);
  const Real of_left = scale * fastest;
  const Real of_right = -scale * slowest;
  State<D, Real> flux;
  for (int c = 0; c < D + 2; ++c) {
    flux[c] = of_left * (left.speed - slowest) * left.state[c] +
              of_right * (right.speed - fastest) * right.state[c];
  }
  for (int d = 0; d < D; ++d)
    flux[1 + d] += (of_left * left.pressure + of_right * right.pressure) * normal[d];
  flux[D + 1] += of_left * left.pressure * left.speed + of_right * right.pressure * right.speed;
  return flux;
}

/// Turns a share of a flux into the two-wave flux; see ShockBand.
template <int D, class Real>
KOKKOS_FORCEINLINE_FUNCTION void damp_flux(const Side<D, Real>& left, const Side<D, Real>& right,
                                           const Tuple<Real, D>& normal, Real area, Real share,
                                           State<D, Real>& flux) {
  const State<D, Real> damped = two_wave_flux(left, right, normal, area);
  for (int c = 0; c < D + 2; ++c) flux[c] += share * (damped[c] - flux[c]);
}

}  // namespace coppice::detail
