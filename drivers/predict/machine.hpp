// A latency-bandwidth model of work on many ranks; docs/scaling.md has its formula and its limits.
#pragma once

#include <optional>
#include <string>

namespace coppice::detail::model {

/// In seconds, and bytes a second. Each rank has one device.
struct Machine {
  std::string name;
  bool is_gpu = true;
  double memory_bandwidth = 0;
  double launch = 0;
  double fence = 0;
  double allocation = 0;
  double latency = 0;
  double network_bandwidth = 0;
  double message_gap = 0;
  bool is_gpu_aware = false;
};

/// What some work asks for: an iteration, a set-up, or a step.
struct Counts {
  double messages = 0;  ///< These two are of all ranks, and the others of the busiest.
  double bytes = 0;
  double exchanges = 0;
  double collectives = 0;
  double launches = 0;
  double fences = 0;  ///< Besides those of the exchanges.
  double allocations = 0;

  /// Adds `times` the other counts. None falls below zero.
  void add(const Counts& more, double times = 1);
};

/// Work that was run.
struct Measured {
  Counts counts;
  double seconds = 0;
  /// The part of that which every rank repeats on its host, and the bytes that it gathers for it.
  double serial_seconds = 0;
  double gathered_bytes = 0;
};

/// What dividing the mesh does to some work. The counts are those that it adds.
struct Division {
  int parts = 1;
  Counts counts;
  double most_messages = 0;  ///< Of the busiest rank in each exchange, added up.
  double most_bytes = 0;
  double work = 1;  ///< The same for each level's rows, over the undivided mesh's.
  /// The part of `work` that is on other ranks' cells.
  double shadow_work = 0;
  /// What one more level would add.
  Counts level{};
  double level_messages = 0;  ///< Of the busiest rank.

  /// Refining the mesh keeps its global levels, and puts finer ones on top. Those add `work` in
  /// proportion to the growth of the parts' volumes and surfaces, and `most_bytes` to the latter.
  struct FinerLevels {
    double volume_work;
    double surface_work;
    double surface_bytes;
  };
  std::optional<FinerLevels> finer_levels{};
};

/// Seconds, by cause.
struct Forecast {
  double compute = 0;
  double serial = 0;
  double launches = 0;  ///< And fences.
  double allocations = 0;
  double messages = 0;
  double collectives = 0;

  [[nodiscard]] double total() const {
    return compute + serial + launches + allocations + messages + collectives;
  }

  [[nodiscard]] Forecast plus(const Forecast& more, double times = 1) const;
};

struct Model {
  Machine machine;
  int dimension;
  double own_bandwidth;  ///< Of the machine on which the work was measured.

  /// For work that was measured `alone` on one rank, and a mesh of the same kind with `growth`
  /// times the unknowns.
  [[nodiscard]] Forecast forecast(const Measured& alone, const Division& division,
                                  double growth = 1) const;
};

[[nodiscard]] Counts divided_counts(const Measured& alone, const Division& division);

}  // namespace coppice::detail::model
