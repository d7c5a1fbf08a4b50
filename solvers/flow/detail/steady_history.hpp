// Judging whether a flow on one mesh has become steady.
#pragma once

#include <coppice/mesh/io/checkpoint_records.hpp>

namespace coppice::detail {

/// What the gas does to all walls.
struct WallLoad {
  std::array<double, 3> force{};
  /// What a change of the force is measured against: the integral of the pressure's distance from
  /// its mean, and a thousandth of the pressure's own.
  double scale = 0;
};

/// The residuals and the forces so far, as sampled every few steps.
class SteadyHistory {
 public:
  /// `window` is the number of samples in which a wave crosses the mesh some times.
  void add(double residual, const WallLoad& load, int window);

  /// The whole windows since the one with the lowest residuals.
  [[nodiscard]] int stalled_windows() const { return stalled_; }

  /// How far the mean force of the last quarter of the samples is from that of the quarter before,
  /// over its scale.
  [[nodiscard]] double drift() const;

  void enter(CheckpointRecords& stored);

 private:
  int samples_ = 0;
  double sum_ = 0;  // Of the residuals in this window, and in the lowest.
  double lowest_sum_ = HUGE_VAL;
  int stalled_ = 0;
  std::vector<double> forces_;  // Three components for each sample.
  double scale_ = 0;
};

}  // namespace coppice::detail
