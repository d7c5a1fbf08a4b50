// A compressible flow, and the settings of its solver. docs/flow.md explains each item.
#pragma once

#include <coppice/kernels/formula/formula_list.hpp>
#include <coppice/mesh/input/probe.hpp>
#include <coppice/partition/core/options.hpp>

namespace coppice {

/// What is unset in a region comes from the initial state. A velocity that is unset is zero.
struct GasState {
  Formulas density{};
  Formulas velocity{};
  Formulas pressure{};
};

struct FlowRegion {
  std::string name;  ///< A physical name or number.
  GasState initial;
  std::string place = "problem";  ///< Starts messages about it.
};

struct FlowBoundary {
  enum class Kind : std::uint8_t { wall, far_field, state, inlet, outlet };
  static constexpr std::array<const char*, 5> kind_names = {"wall", "far-field", "state", "inlet",
                                                            "outlet"};

  /// A physical name or number, or "all" for every boundary facet that has no other condition.
  std::string name;
  std::optional<Kind> kind;  ///< Unset if this only gives a shape.
  /// It may depend on t. At a far field it is the free stream, or unset. At an inlet it has the
  /// total density and pressure, and the direction as its velocity. At an outlet it has only the
  /// pressure.
  GasState state{};
  Formulas shape{};  ///< Vertices are moved to where this is 0.
  std::string place = "problem";
};

/// The Euler equations of an ideal gas. Where entries overlap, the later one wins.
struct FlowProblem {
  double gamma = 1.4;
  GasState initial;
  std::vector<FlowRegion> regions;
  std::vector<FlowBoundary> boundaries;
  Formulas exact_density{};  ///< If it is known.
  std::string place = "problem";
  std::vector<Probe> probes{};
};

enum class Indicator : std::uint8_t { gradient, jump };
constexpr std::array<const char*, 2> indicator_names = {"gradient", "jump"};

enum class Quantity : std::uint8_t { density, energy, pressure, mach };
constexpr std::array<const char*, 4> quantity_names = {"density", "energy", "pressure", "mach"};

/// Whether cells split and merge in the forest, or the mesh is made anew as by `remesh`.
enum class Enrichment : std::uint8_t { forest, edges };
constexpr std::array<const char*, 2> enrichment_names = {"forest", "edges"};

/// Whether all cells of a transient run take one step, or each its own share of a longer one.
enum class Stepping : std::uint8_t { global, local };
constexpr std::array<const char*, 2> stepping_names = {"global", "local"};

struct FlowOptions {
  static constexpr int deepest_level = 60;

  int degree = 1;    ///< 0 or 1.
  double cfl = 0.8;  ///< The step, as a share of about the longest that is stable.

  /// The time at which a transient run ends. If unset, the run seeks the steady state.
  std::optional<double> end;
  int frames = 10;  ///< The results of a transient run after that at t = 0, evenly spaced.
  /// A steady run on one mesh ends once a step changes the cells' means by this share, and the
  /// force on the walls drifts by its square root.
  double residual = 1e-6;
  std::int64_t max_steps = 1'000'000;  ///< Of the whole run.

  std::int64_t max_cells = 100'000;
  /// The most bisections below an input cell: by default 8 in 2-D and 6 in 3-D. With 0 the mesh
  /// stays as it is.
  std::optional<int> max_level;
  Indicator indicator = Indicator::gradient;
  Quantity quantity = Quantity::density;
  /// Sets the lowest threshold for refinement: that of a finest cell with this relative jump.
  double tol = 0.05;
  double rejection = 2;     ///< That threshold, as a multiple of the one for refinement.
  double coarsening = 0.5;  ///< The same for the cell that a merge would make.
  int buffer = 1;           ///< The layers of cells that are refined with a cell.
  BalanceOptions balance;
  Enrichment enrichment = Enrichment::forest;
  Stepping stepping = Stepping::global;

  [[nodiscard]] bool has_step_classes() const { return end && stepping == Stepping::local; }

  [[nodiscard]] int max_level_in(int dimension) const {
    return max_level.value_or(dimension == 2 ? 8 : 6);
  }
};

}  // namespace coppice
