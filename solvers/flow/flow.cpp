#include <coppice/solvers/flow/flow.hpp>

#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/solvers/flow/detail/adaptive_flow.hpp>
#include <coppice/solvers/flow/detail/flow_fingerprint.hpp>
#include <coppice/solvers/flow/detail/flow_state.hpp>
#include <coppice/solvers/flow/detail/results.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr int most_halvings = 4;       // Of a step that leaves a state that is not physical.
constexpr int longest_interval = 100;  // The steps after which the mesh adapts unasked, to coarsen.
constexpr int residual_interval = 10;

// In a steady run; see SteadyHistory.
constexpr double settled_drift = 3e-3;
constexpr int stalled_windows_to_tighten = 4;
constexpr int most_stalled_windows = 20;

void check_options(const FlowOptions& options) {
  const auto require = [](bool holds, const char* name, const std::string& range) {
    if (!holds) throw Error(fmt::format("{} is out of range; make it {}", name, range));
  };
  const auto require_positive = [&](double value, const char* name) {
    require(value > 0 && is_finite(value), name, "positive");
  };
  require(options.degree == 0 || options.degree == 1, "degree", "0 or 1");
  require_positive(options.cfl, "cfl");
  require_positive(options.end.value_or(1), "end");
  require_positive(options.frames, "frames");
  require_positive(options.residual, "residual");
  require_positive(options.tol, "tol");
  require(options.max_steps > 0, "max_steps", "positive");
  require(options.max_cells > 0, "max_cells", "positive");
  const int level = options.max_level.value_or(0);
  require(level >= 0 && level <= FlowOptions::deepest_level, "max_level",
          fmt::format("0 to {}", FlowOptions::deepest_level));
  require(options.rejection > 1, "rejection", "more than 1");
  require(options.coarsening >= 0 && options.coarsening <= 1, "coarsening", "0 to 1");
  require(options.buffer >= 0, "buffer", "0 or more");
}

// More lines for a fingerprint. A checkpoint of such a run has lost the input mesh.
template <int D>
std::string describe_remeshing(const Forest<D>& forest, const FlowOptions& options) {
  if (options.enrichment != Enrichment::edges) return "";
  const bool is_refined = forest.global_cells() > forest.metadata()->global_cells;
  Fields nothing;
  const Forest<D> input =
      is_refined ? coarsen(forest, mark_all(forest.owned_cells(), max_depth), nothing) : forest;
  return fmt::format("adapt.enrichment: edges\nmesh: {} cells with checksum {:016x}\n",
                     input.global_cells(), checksum(make_leaf_mesh(input)));
}

// What all ranks know of a trial.
struct Verdict {
  bool is_physical;
  double longest_step;
  double excess;  // See AdaptiveFlow::worst_excess.
};

template <int D>
class FlowRun {
 public:
  FlowRun(const Forest<D>& forest, const FlowProblem& problem, const FlowOptions& options,
          Timers& timers, const FlowWatchers<D>& watchers, Checkpointing<D> checkpointing)
      : comm_(forest.comm()),
        options_(options),
        timers_(timers),
        watchers_(watchers),
        checkpointing_(std::move(checkpointing)),
        fingerprint_(timers.time(
            Phase::read,
            [&] { return fingerprint(problem, options) + describe_remeshing(forest, options); })),
        flow_(timers.time(Phase::read, [&] { return BoundFlow(problem, *forest.metadata()); })),
        state_(checkpointing_.start ? resume(*checkpointing_.start)
                                    : AdaptiveFlow<D>(forest, flow_, options, timers)) {
    if (!checkpointing_.start) progress_.bearable = options.rejection;
    checkpointing_.start.reset();
  }

  FlowSolution<D> run() {
    std::optional<std::string> failure;
    if (progress_.steps.empty() || progress_.steps.back().probes.size() < flow_.probes.size())
      timers_.time(Phase::output, [&] { locate_probes().refuse_outside(); });
    if (options_.end && progress_.steps.empty()) finish_step();
    try {
      if (state_.first_limit) throw Error(*state_.first_limit);
      save();
      options_.end ? run_transient(*options_.end) : run_steady();
    } catch (const Error& error) {
      // Failures of the watchers, such as a full disk, are not the flow's.
      if (is_watching_ || !have_all_failed(comm_)) throw;
      failure = error.what();
      if (progress_.steps.empty() ||
          progress_.steps.back().work.time_steps < state_.work.time_steps)
        finish_step();
    }
    FlowSolution<D> solution = timers_.time(Phase::output, [&] { return current(); });
    solution.warnings = timers_.time(Phase::output, [&] { return locate_probes().warnings(); });
    solution.failure = failure;
    solution.is_interrupted = has_heeded_interrupt_;
    return solution;
  }

 private:
  Scheme<D>& scheme() { return state_.scheme(); }

  ProbeCells<D> locate_probes() {
    return ProbeCells<D>::of(scheme().mesh(), flow_.probes, flow_.shapes);
  }

  AdaptiveFlow<D> resume(const Checkpoint<D>& start) {
    check_fingerprint(start.records, start.source, fingerprint_);
    CheckpointRecords stored = CheckpointRecords::restoring(start.records, start.source);
    FlowWork work;
    enter_flow(stored, D, progress_, work);
    if (options_.end && *options_.end < progress_.time) {
      throw Error(
          fmt::format("{}: the checkpoint is at t = {}, past the end at {}; raise the end, or "
                      "start without --restart",
                      start.source, progress_.time, *options_.end));
    }
    // The residual that is asked for may be smaller now.
    if (progress_.is_steady.value_or(false) && progress_.residual > options_.residual)
      progress_.is_steady.reset();
    AdaptiveFlow<D> state(start, progress_.time, flow_, options_, timers_);
    state.work = work;
    return state;
  }

  void save() {
    if (!checkpointing_.save) return;
    const bool was_watching = std::exchange(is_watching_, true);
    timers_.time(Phase::output, [&] {
      Checkpoint<D> checkpoint = state_.checkpoint();
      checkpoint.records.texts["problem"] = fingerprint_;
      CheckpointRecords stored = CheckpointRecords::saving(checkpoint.records);
      enter_flow(stored, D, progress_, state_.work);
      checkpointing_.save(checkpoint);
    });
    is_watching_ = was_watching;
  }

  // For where the progress tells all that the loops know.
  void heed_interrupt() {
    if (!is_interrupted_) return;
    save();
    has_heeded_interrupt_ = true;
    throw Error(fmt::format("the run was interrupted after {} steps", state_.work.time_steps));
  }

  FlowStep progress() const {
    FlowStep step;
    step.time = progress_.time;
    step.cells = state_.cells();
    step.work = state_.work;
    step.residual = progress_.residual;
    return step;
  }

  FlowSolution<D> current() {
    FlowSolution<D> solution = fields_of(scheme(), flow_.gamma);
    solution.steps = progress_.steps;
    solution.notices = state_.notices();
    if (state_.work.shortened > 0) {
      solution.notices.push_back(fmt::format(
          "{} steps were repeated at half their length, as a state was not physical; a lower cfl "
          "may be safer",
          state_.work.shortened));
    }
    return solution;
  }

  void finish_step() {
    is_watching_ = true;
    FlowStep& step = progress_.steps.emplace_back(progress());
    timers_.time(Phase::output, [&] {
      describe_state(scheme(), flow_, step);
      step.probes = probe_results(scheme(), flow_.gamma, locate_probes());
      if (!options_.has_step_classes()) return;
      step.imbalance =
          imbalance(comm_, load_of(scheme().classify().weights(scheme().mesh().cells.owned_cells)));
    });
    timers_.time(Phase::verify, [&] { find_errors(scheme(), flow_, step); });
    if (watchers_.on_step) timers_.time(Phase::output, [&] { watchers_.on_step(current()); });
    is_watching_ = false;
  }

  // Halves the step until the trial is physical.
  Verdict try_step(double& step, bool is_local) {
    if (state_.work.time_steps >= options_.max_steps) {
      throw Error(
          fmt::format("after {} steps the run has only reached {}; raise max_steps",
                      state_.work.time_steps,
                      is_local ? fmt::format("a residual of {:.2g}", progress_.residual.value_or(1))
                               : fmt::format("t = {:g}", progress_.time)),
          Error::Kind::limit);
    }
    for (int halvings = 0;; ++halvings, step /= 2) {
      const Index failed = timers_.time(
          Phase::solve, [&] { return scheme().try_step(progress_.time, step, is_local); });
      state_.work.cell_updates += scheme().updates();
      const double excess =
          is_local ? 0 : timers_.time(Phase::estimate, [&] { return state_.worst_excess(); });
      const Verdict verdict = timers_.time(Phase::solve, [&] {
        std::vector<double> worst = {
            failed != none ? 1.0 : 0.0, -scheme().longest_step(scheme().trial()), excess,
            checkpointing_.is_interrupted && checkpointing_.is_interrupted() ? 1.0 : 0.0};
        comm_.reduce(worst, MPI_MAX);
        is_interrupted_ = is_interrupted_ || worst[3] != 0;
        return Verdict{worst[0] == 0, -worst[1], worst[2]};
      });
      if (verdict.is_physical) return verdict;
      if (halvings == most_halvings) {
        throw Error(fmt::format("{}, the density or the pressure at {} is no longer positive, even "
                                "with a far shorter step; lower cfl, or take degree 0",
                                is_local ? fmt::format("after {} steps", state_.work.time_steps)
                                         : fmt::format("after t = {:g}", progress_.time),
                                place_of(scheme().mesh(), failed)),
                    Error::Kind::limit);
      }
      ++state_.work.shortened;
    }
  }

  void accept() {
    timers_.time(Phase::solve, [&] { scheme().accept(); });
    ++state_.work.time_steps;
    is_watching_ = true;
    if (watchers_.on_progress) watchers_.on_progress(progress());
    is_watching_ = false;
  }

  double longest_step() {
    return timers_.time(Phase::solve, [&] {
      return options_.has_step_classes() ? scheme().classify().longest_step
                                         : comm_.min(scheme().longest_step(scheme().accepted()));
    });
  }

  // A step of several classes is dear to repeat, so the mesh adapts once the next may be rejected.
  [[nodiscard]] bool is_due(const Verdict& verdict) const {
    const GlobalIndex steps = state_.work.time_steps - progress_.last_adapted;
    if (!options_.has_step_classes()) return steps >= longest_interval;
    return steps >= longest_interval / 4 || verdict.excess > 0.8 * progress_.bearable;
  }

  // A step that leaves too large an indicator is rejected, and repeated on a mesh that suits it. If
  // the cells run out, what the indicator then is must be borne.
  void advance_to(double goal) {
    const int most_rejections = options_.max_level_in(D) / D + 1;
    int rejections = 0;
    for (double longest = longest_step(); progress_.time < goal;) {
      if (rejections == 0) heed_interrupt();
      double step = min(options_.cfl * longest, goal - progress_.time);
      const Verdict verdict = try_step(step, false);
      if (verdict.excess > progress_.bearable && rejections < most_rejections) {
        rejections = state_.adapt(progress_.time) ? rejections + 1 : most_rejections;
        ++state_.work.rejected;
        progress_.last_adapted = state_.work.time_steps;
        longest = longest_step();
        progress_.bearable = options_.rejection;
        continue;
      }
      if (verdict.excess > progress_.bearable) progress_.bearable = 2 * verdict.excess;
      rejections = 0;
      progress_.time = step == goal - progress_.time ? goal : progress_.time + step;
      accept();
      if (!is_due(verdict)) {
        longest = options_.has_step_classes() ? longest_step() : verdict.longest_step;
        continue;
      }
      state_.adapt(progress_.time);
      progress_.last_adapted = state_.work.time_steps;
      longest = longest_step();
    }
  }

  void run_transient(double end) {
    for (int frame = 1; frame <= options_.frames; ++frame) {
      const double goal = frame == options_.frames ? end : end * frame / options_.frames;
      // A restart has passed some frames, and those of a later end round differently.
      if (goal <= progress_.time * (frame == options_.frames ? 1 : 1 + 1e-12)) continue;
      advance_to(goal);
      finish_step();
      save();
    }
  }

  // Some steps, each cell by its own rate. Returns the last one's residual.
  double take_local_steps() {
    double residual = 0;
    for (int k = 1; k <= residual_interval; ++k) {
      const double full = options_.cfl * scheme().longest_local_step();
      double step = full;
      try_step(step, true);
      if (k == residual_interval) {
        progress_.residual = residual =
            timers_.time(Phase::solve, [&] { return relative_change(scheme()); }) * full / step;
      }
      accept();
    }
    return residual;
  }

  // Returns whether the flow has become steady. The limiter commonly stalls the residual. Once the
  // force has settled too, that is good enough to adapt to, and on the last mesh it is frozen.
  bool relax(bool is_last_mesh) {
    const double side = std::pow(static_cast<double>(state_.cells()), 1.0 / D);
    const int window = 10 + static_cast<int>(side * 10 / residual_interval);
    SteadyHistory& history = progress_.history;
    for (;;) {
      heed_interrupt();
      const double residual = take_local_steps();
      history.add(residual, timers_.time(Phase::solve, [&] { return wall_load(scheme(), flow_); }),
                  window);
      if (residual <= options_.residual && history.drift() <= std::sqrt(options_.residual))
        return true;
      const bool is_hopeless = history.stalled_windows() >= most_stalled_windows;
      if (history.stalled_windows() == 0 || (!is_hopeless && history.drift() > settled_drift))
        continue;
      if (!is_last_mesh) return false;
      const int freezes = scheme().freezes();
      if (freezes == 0 ||
          (freezes == 1 && history.stalled_windows() >= stalled_windows_to_tighten)) {
        scheme().freeze();
        history = {};
      } else if (is_hopeless) {
        return false;
      }
    }
  }

  void run_steady() {
    const int adaptations =
        options_.max_level == 0 ? 0 : (options_.max_level_in(D) + D - 1) / D + 1;
    // A restart tries again, perhaps for a higher residual.
    if (progress_.meshes >= adaptations && progress_.is_steady == false)
      progress_.is_steady.reset();
    for (;;) {
      const bool is_last_mesh = progress_.meshes >= adaptations;
      if (!progress_.is_steady) {
        progress_.is_steady = relax(is_last_mesh);
        progress_.history = {};
        finish_step();
        save();
      }
      const bool is_steady = std::exchange(progress_.is_steady, std::nullopt).value_or(false);
      const GlobalIndex before = state_.work.adaptations;
      if (!is_last_mesh) state_.adapt(0);
      const bool has_changed = state_.work.adaptations > before;
      if (is_steady && !has_changed) return;
      if (is_last_mesh) refuse_unsteady();
      progress_.meshes = has_changed ? progress_.meshes + 1 : adaptations;
    }
  }

  [[noreturn]] void refuse_unsteady() const {
    throw Error(fmt::format("the flow is not steady: its residual has stopped falling at {:.2g}; "
                            "follow it in time with 'end' in place of 'steady', or accept that "
                            "with a higher 'residual' under [time]",
                            progress_.residual.value_or(0)),
                Error::Kind::limit);
  }

  Communicator comm_;
  const FlowOptions& options_;
  Timers& timers_;
  const FlowWatchers<D>& watchers_;
  Checkpointing<D> checkpointing_;
  std::string fingerprint_;
  FlowProgress progress_;
  BoundFlow flow_;
  AdaptiveFlow<D> state_;
  bool is_watching_ = false;
  bool is_interrupted_ = false;
  bool has_heeded_interrupt_ = false;
};

}  // namespace
}  // namespace detail

template <int D>
FlowSolution<D> solve_flow(Forest<D> forest, const FlowProblem& problem, const FlowOptions& options,
                           Timers& timers, const FlowWatchers<D>& watchers,
                           Checkpointing<D> checkpointing) {
  detail::check_options(options);
  return detail::FlowRun<D>(forest, problem, options, timers, watchers, std::move(checkpointing))
      .run();
}

template FlowSolution<2> solve_flow(Forest<2>, const FlowProblem&, const FlowOptions&, Timers&,
                                    const FlowWatchers<2>&, Checkpointing<2>);
template FlowSolution<3> solve_flow(Forest<3>, const FlowProblem&, const FlowOptions&, Timers&,
                                    const FlowWatchers<3>&, Checkpointing<3>);

}  // namespace coppice
