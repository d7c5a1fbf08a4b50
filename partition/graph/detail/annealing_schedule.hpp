// Annealing one graph: its sweeps, their temperatures, and the pressures that keep the balance.
#pragma once

#include <coppice/partition/graph/detail/annealer.hpp>

#include <algorithm>

namespace coppice::detail {

/// Of the first and the last sweep, in the facets that a vertex at a boundary has in the cut, on
/// average.
struct Temperatures {
  double hot;
  double cold;
};

struct Schedule {
  double visits;  ///< To vertices at a boundary, in all sweeps together.
  double fewest_sweeps;
  double most_sweeps;
  Temperatures temperatures;
  double imbalance;  ///< That further sweeps must reach.
};

struct Loads {
  std::vector<GlobalIndex> of_parts;
  double mean;
  double slack;  ///< Half of the deviation that the tolerance allows.

  [[nodiscard]] double imbalance() const {
    return static_cast<double>(*std::max_element(of_parts.begin(), of_parts.end())) / mean;
  }
};

/// Sets each part's pressure from its load's deviation, and from the integral of that beyond the
/// slack.
struct Controller {
  double stiffness;
  double most;  ///< Of an integral.
  std::vector<double> integrals;

  std::vector<float> pressures(const Loads& loads, double rate) {
    std::vector<float> result(integrals.size());
    for (std::size_t part = 0; part < result.size(); ++part) {
      const double x = static_cast<double>(loads.of_parts[part]) / loads.mean - 1;
      const double beyond = x - std::clamp(x, -loads.slack, loads.slack);
      integrals[part] = std::clamp(integrals[part] + rate * stiffness * beyond, -most, most);
      result[part] = static_cast<float>(stiffness * x + integrals[part]);
    }
    return result;
  }
};

/// Leaves out the moves from a part that would fall below half the mean, and to one that would pass
/// twice the mean. A part that has vanished has no boundary to grow from.
template <class Graph, class Cost>
void move_within_bounds(Annealer<Graph, Cost>& annealer, Array<Index> moving, Loads& loads) {
  std::vector<Permission> permissions(loads.of_parts.size());
  for (;;) {
    const std::vector<GlobalIndex> after = annealer.loads_after(moving, loads.of_parts);
    bool has_closed = false;
    for (std::size_t part = 0; part < after.size(); ++part) {
      const double ratio = static_cast<double>(after[part]) / loads.mean;
      const bool is_too_light = after[part] < loads.of_parts[part] && ratio < 0.5;
      const bool is_too_heavy = after[part] > loads.of_parts[part] && ratio > 2;
      permissions[part].may_give &= !is_too_light;
      permissions[part].may_take &= !is_too_heavy;
      has_closed |= is_too_light || is_too_heavy;
    }
    if (!has_closed) {
      loads.of_parts = after;
      return annealer.move(moving);
    }
    moving = annealer.permitted(moving, permissions);
  }
}

/// The graph has so many vertices on all ranks. Collective.
template <class Graph, class Cost>
void anneal(Annealer<Graph, Cost>& annealer, GlobalIndex vertices, const Schedule& schedule,
            Loads& loads) {
  constexpr double slack_pressure = 0.15;  // At most, on a part whose deviation is the slack.
  constexpr double integral_rate = 0.15;
  constexpr double balancing_rate = 0.5;
  constexpr int balancing_sweeps = 40;
  if (schedule.most_sweeps == 0 && loads.imbalance() <= schedule.imbalance) return;
  const auto boundary = annealer.boundary();
  if (boundary.cut == 0) return;
  const auto visits = static_cast<double>(boundary.vertices);
  const double unit = 2 * static_cast<double>(boundary.cut) / visits;
  const double share = static_cast<double>(loads.of_parts.size()) / static_cast<double>(vertices);
  // All of a boundary answers a pressure at once, so a thick one must feel less.
  const double stiffness =
      unit * min(static_cast<double>(vertices) / visits, slack_pressure / max(loads.slack, 1e-3));
  Controller controller{stiffness, 2 * unit, std::vector<double>(loads.of_parts.size())};
  Forces forces{{}, loads.mean * share, stiffness * share, 0};
  const auto sweep = [&](double temperature, double rate) {
    forces.pressures = controller.pressures(loads, rate);
    forces.temperature = unit * temperature;
    move_within_bounds(annealer, annealer.choose(forces), loads);
  };
  const auto [hot, cold] = schedule.temperatures;
  const auto sweeps = static_cast<int>(
      std::clamp(schedule.visits / visits, schedule.fewest_sweeps, schedule.most_sweeps));
  for (int k = 1; k <= sweeps; ++k) sweep(hot + (cold - hot) * k / sweeps, integral_rate);
  for (int k = 0; k < balancing_sweeps && loads.imbalance() > schedule.imbalance; ++k)
    sweep(cold, balancing_rate);
}

}  // namespace coppice::detail
