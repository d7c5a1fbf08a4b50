// Refinement by the command's options, as `refine` and `partition` have it.
#pragma once

#include <coppice/drivers/common/options.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>

namespace coppice::drivers {

/// The formula of --surface or --where. Throws Error.
Formula marking_formula(const Options& options);

/// Throws Error if so many uniform steps would make more cells than the ranks can number.
void check_uniform_steps(const Communicator& comm, const MeshMetadata& coarse, int steps);

/// Every call is collective.
template <int D>
class Refining {
 public:
  Refining(const DistributedMesh& coarse, const Options& options, Formula formula, Timers& timers);

  /// Takes up to so many steps, and calls `on_step` for the input mesh and each new one. It stops
  /// early at a limit or a signal, or once no cell is chosen.
  void run(int count, const std::function<void(const Step&)>& on_step = {});

  /// Takes the last step again, with fields on `earlier`.
  void repeat_last_step(Fields& fields);

  /// Throws the error that ended it early, or says that it did nothing.
  void conclude() const;

  Forest<D> forest;
  std::optional<Forest<D>> earlier;  ///< Before the last step, if there was one.
  std::vector<Step> steps;

 private:
  Balancing step(Forest<D>& changed, Fields& fields);

  const Options& options_;
  Formula formula_;
  Timers& timers_;
  Balancer<D> balancer_;
  std::optional<Error> limit_;
  bool is_idle_ = false;
};

}  // namespace coppice::drivers
