// The states beyond boundaries that gas passes through. Normals point outwards. The flux then takes
// from such a state only the waves that run inwards.
#pragma once

#include <coppice/solvers/flow/detail/gas.hpp>

namespace coppice::detail {

/// The free stream, unless the gas leaves faster than sound. One that is not `is_given` is only the
/// initial state, and no longer holds behind a strong wave. So it fades out as the pressure departs
/// from it by 5 to 15%, unless gas enters, which is unstable without it.
template <int D>
KOKKOS_INLINE_FUNCTION State<D> far_field_state(const State<D>& inner, const State<D>& stream,
                                                bool is_given, const Point<D>& normal,
                                                double gamma) {
  const auto side = Side<D, double>::of(inner, normal, gamma);
  if (side.speed >= side.sound) return inner;
  const double departure = math::fabs(side.pressure / pressure_of<D>(stream, gamma) - 1);
  const double share = max(-10 * side.speed / side.sound, 1.5 - 10 * departure);
  if (is_given || share >= 1) return stream;
  return inner + max(share, 0.0) * (stream - inner);
}

/// Gas from a reservoir, at the speed that keeps the outgoing Riemann invariant, and at most that
/// of sound. The reservoir's velocity is only a direction, or else zero.
template <int D>
KOKKOS_INLINE_FUNCTION State<D> inlet_state(const State<D>& inner, const State<D>& reservoir,
                                            const Point<D>& normal, double gamma) {
  const auto side = Side<D, double>::of(inner, normal, gamma);
  const double total_pressure = pressure_of<D>(reservoir, gamma);
  const double total_sound = math::sqrt(gamma * total_pressure / reservoir[0]);
  Point<D> direction = velocity_of<D>(reservoir);
  if (dot(direction, direction) == 0) direction = -1.0 * normal;
  direction = (1 / math::sqrt(dot(direction, direction))) * direction;

  // In units of the total speed of sound, the speed q and the speed of sound c satisfy
  // c = invariant + g cosine q and c^2 + g q^2 = 1.
  const double g = (gamma - 1) / 2;
  const double cosine = -dot(direction, normal);
  const double invariant =
      math::pow(side.pressure / total_pressure, g / gamma) + g * side.speed / total_sound;
  const double a = g * (1 + g * cosine * cosine);
  const double b = g * cosine * invariant;
  const double root = (math::sqrt(max(0.0, b * b + a * (1 - invariant * invariant))) - b) / a;
  const double speed = max(0.0, min(root, 1 / math::sqrt(1 + g)));
  const double temperature = 1 - g * speed * speed;
  const double expansion = math::pow(temperature, 1 / (gamma - 1));
  return conserved<D>(reservoir[0] * expansion, speed * total_sound * direction,
                      total_pressure * expansion * temperature, gamma);
}

/// The gas within, taken to the pressure of `ambient` along its outgoing characteristic, unless it
/// leaves faster than sound. What flows back in comes straight, with the ambient density.
template <int D>
KOKKOS_INLINE_FUNCTION State<D> outlet_state(const State<D>& inner, const State<D>& ambient,
                                             const Point<D>& normal, double gamma) {
  const auto side = Side<D, double>::of(inner, normal, gamma);
  if (side.speed >= side.sound) return inner;
  const double pressure = pressure_of<D>(ambient, gamma);
  const double compression = math::pow(pressure / side.pressure, 1 / gamma);
  const double density = inner[0] * compression;
  const double gain = (side.sound - math::sqrt(gamma * pressure / density)) * 2 / (gamma - 1);
  if (side.speed + gain < 0)
    return conserved<D>(ambient[0], (side.speed + gain) * normal, pressure, gamma);
  return conserved<D>(density, velocity_of<D>(inner) + gain * normal, pressure, gamma);
}

}  // namespace coppice::detail
