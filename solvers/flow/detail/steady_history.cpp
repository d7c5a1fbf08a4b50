#include <coppice/solvers/flow/detail/steady_history.hpp>

namespace coppice::detail {

void SteadyHistory::add(double residual, const WallLoad& load, int window) {
  forces_.insert(forces_.end(), load.force.begin(), load.force.end());
  scale_ = load.scale;
  sum_ += residual;
  if (++samples_ % window != 0) return;
  const double sum = std::exchange(sum_, 0);
  ++stalled_;
  if (sum > 0.95 * lowest_sum_) return;
  lowest_sum_ = sum;
  stalled_ = 0;
}

double SteadyHistory::drift() const {
  if (scale_ == 0) return 0;
  const std::size_t quarter = (forces_.size() / 3 + 2) / 4;
  if (quarter == 0) return HUGE_VAL;
  std::array<double, 3> change{};
  for (std::size_t k = forces_.size() - 3 * quarter; k < forces_.size(); ++k) {
    change[k % 3] += forces_[k] - forces_[k - 3 * quarter];
  }
  return std::hypot(change[0], change[1], change[2]) / (static_cast<double>(quarter) * scale_);
}

void SteadyHistory::enter(CheckpointRecords& stored) {
  stored.entry("residuals", samples_);
  stored.entry("residual_sum", sum_);
  stored.entry("last_residual_sum", lowest_sum_);
  if (!stored.has("forces")) return;
  stored.entry("stalled_windows", stalled_);
  stored.entry("forces", forces_);
  stored.entry("force_scale", scale_);
  stored.require(forces_.size() % 3 == 0, "forces");
}

}  // namespace coppice::detail
