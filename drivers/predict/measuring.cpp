#include <coppice/drivers/predict/measuring.hpp>

#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>
#include <coppice/solvers/flow/flow.hpp>

namespace coppice::detail::model {
namespace {

constexpr const char* measuring_label = "coppice::solvers::measure";

// What this rank has done so far, or between two such readings.
struct Reading {
  Traffic traffic;
  DeviceUse device;
  double seconds;

  static Reading now(const Communicator& comm) {
    static const Timers clock;
    ExecutionSpace().fence();
    return {comm.traffic(), device_use(), clock.total()};
  }

  Reading operator-(const Reading& earlier) const {
    return {traffic - earlier.traffic, device - earlier.device, seconds - earlier.seconds};
  }

  [[nodiscard]] Measured over(const Communicator& comm, double times = 1) const {
    const auto sum = [&](GlobalIndex count) {
      return static_cast<double>(comm.sum(count)) / times;
    };
    const auto most = [&](auto count) { return static_cast<double>(comm.max(count)) / times; };
    return {{sum(traffic.messages), sum(traffic.bytes), most(traffic.exchanges),
             most(traffic.collectives), most(device.launches),
             most(device.fences - traffic.exchanges), most(device.allocations)},
            most(seconds)};
  }
};

// The last run's counts, with the least time.
template <class Work>
Reading quickest(const Communicator& comm, int repeats, const Work& work) {
  Reading best{{}, {}, HUGE_VAL};
  for (int repeat = 0; repeat < repeats; ++repeat) {
    MPI_Barrier(comm.handle());
    const Reading before = Reading::now(comm);
    work();
    const Reading run = Reading::now(comm) - before;
    best = {run.traffic, run.device, min(best.seconds, run.seconds)};
  }
  return best;
}

// Only a coarsest level that is factored is solved by every rank.
template <int D>
void add_coarse_solve(const LeafMesh<D>& mesh, const LinearSystem& system,
                      const MultigridSettings& settings, Measured& measured) {
  CycleLevels levels(system, make_vertex_hierarchy(mesh), settings, nullptr);
  const auto rows = mesh.comm().template sum<GlobalIndex>(levels.back().rows);
  if (rows > settings.direct_limit) return;
  levels.back().defect = filled(measuring_label, length(levels.back().defect), 1.0);
  measured.serial_seconds =
      min(measured.seconds, quickest(mesh.comm(), 9, [&] { levels.solve_coarsest(); }).seconds);
  measured.gathered_bytes = 8.0 * static_cast<double>(rows * levels.back().block);
}

}  // namespace

template <int D>
SolverMeter<D>::SolverMeter(const LeafMesh<D>& mesh, const BoundProblem& problem)
    : mesh_(mesh), problem_(problem), system_(linear_system(mesh, problem, start_)) {}

template <int D>
MeasuredSolver SolverMeter<D>::measure(const AdaptOptions& options, int repeats) const {
  constexpr int extra_iterations = 3;
  const Communicator& comm = mesh_.comm();
  MeasuredSolver measured;
  std::optional<LinearSolver> method;
  measured.set_up = quickest(comm, repeats, [&] {
                      method.emplace(mesh_, problem_, system_, options, nullptr);
                    }).over(comm);
  const auto iterations_for = [&](double reduction) {
    const Array<double> u = extended(measuring_label, start_, start_.extent(0));
    return method->solve(system_, u, {reduction, 0}, 1).iterations;
  };

  // These first solves also bring the memory in.
  constexpr double loose = 0.1;
  const int few = iterations_for(loose);
  double tight = loose / 10;
  int many = iterations_for(tight);
  while (tight > 1e-10 && many < few + extra_iterations) many = iterations_for(tight /= 10);
  if (many <= few) {
    throw Error(
        "the problem is solved at once, so there is no iteration to measure; raise --max-dofs");
  }
  measured.step_iterations = iterations_for(step_reduction);
  measured.iterations = iterations_for(solution_reduction);

  const Reading shorter = quickest(comm, repeats, [&] { iterations_for(loose); });
  const Reading longer = quickest(comm, repeats, [&] { iterations_for(tight); });
  Measured& iteration = measured.iteration = (longer - shorter).over(comm, many - few);
  iteration.counts.allocations = max(iteration.counts.allocations, 0.0);
  // A pause of the machine in the shorter solve must not make the difference vanish.
  iteration.seconds = max(iteration.seconds, comm.max(longer.seconds) / many / 2);
  measured.start = shorter.over(comm);
  measured.start.counts.add(iteration.counts, -few);
  measured.start.seconds = max(0.0, measured.start.seconds - few * iteration.seconds);
  if (const Solver solver = options.chosen_solver();
      solver == Solver::multigrid || solver == Solver::additive) {
    add_coarse_solve(mesh_, system_, multigrid_settings(D, system_, options), iteration);
  }
  return measured;
}

// The first run's counts hold, since later ones find their memory in the pool.
template <int D>
std::pair<Forest<D>, std::optional<MeasuredStep>> measure_run(const Forest<D>& start,
                                                              const Problem& problem,
                                                              const AdaptOptions& options,
                                                              int repeats) {
  const Communicator& comm = start.comm();
  std::optional<MeasuredStep> best;
  for (int repeat = 1;; ++repeat) {
    Timers timers;
    const auto read_now = [&] {
      return std::pair(Reading::now(comm), timers.seconds(Phase::solve));
    };
    // A step is reported once its mesh is refined. The loop first asks about interrupts before
    // that.
    std::optional<std::pair<Reading, double>> before;
    std::pair<Reading, double> after;
    bool has_asked = false;
    Checkpointing<D> hooks;
    hooks.is_interrupted = [&] {
      if (!std::exchange(has_asked, true)) before = read_now();
      return false;
    };
    const auto on_step = [&](const Step&) {
      after = read_now();
      has_asked = false;
    };
    const Solution<D> solution = solve_adaptively(start, problem, options, timers, on_step, hooks);
    if (solution.stop == Stop::limit) throw Error(solution.limit, Error::Kind::limit);
    if (!before) return {solution.mesh.forest, std::nullopt};
    const MeasuredStep step{(after.first - before->first).over(comm),
                            comm.max(after.second - before->second),
                            solution.steps.back().iterations};
    if (!best) best = step;
    if (step.whole.seconds < best->whole.seconds) {
      best->whole.seconds = step.whole.seconds;
      best->solver_seconds = step.solver_seconds;
    }
    if (repeat >= repeats) return {solution.mesh.forest, best};
  }
}

template <int D>
Measured measure_time_step(const Forest<D>& forest, const FlowProblem& problem, FlowOptions options,
                           int repeats) {
  options.end = 1e100;
  options.frames = 1;
  options.max_level = 0;
  options.max_steps = 5 + repeats;
  std::vector<Reading> readings;
  Timers timers;
  const auto watch = [&](const FlowStep&) { readings.push_back(Reading::now(forest.comm())); };
  const auto failure = solve_flow<D>(forest, problem, options, timers, {{}, watch}).failure;
  if (readings.size() < 2) throw Error(failure.value_or("the flow ended"), Error::Kind::limit);
  Measured step = (readings.back() - readings.front()).over(forest.comm(), readings.size() - 1.0);
  for (std::size_t k = 1; k < readings.size(); ++k)
    step.seconds = min(step.seconds, forest.comm().max((readings[k] - readings[k - 1]).seconds));
  return step;
}

#define INSTANTIATE(D)                                                    \
  template class SolverMeter<D>;                                          \
  template std::pair<Forest<D>, std::optional<MeasuredStep>> measure_run( \
      const Forest<D>&, const Problem&, const AdaptOptions&, int);        \
  template Measured measure_time_step(const Forest<D>&, const FlowProblem&, FlowOptions, int);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail::model
