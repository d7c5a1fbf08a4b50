#include <coppice/drivers/predict/measuring.hpp>

#include <coppice/solvers/elliptic/assembly.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>
#include <coppice/solvers/flow/flow.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>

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

  [[nodiscard]] Measured over(const Communicator& comm, double times) const {
    const auto sum = [&](GlobalIndex count) {
      return static_cast<double>(comm.sum(count)) / times;
    };
    const auto most = [&](auto count) { return static_cast<double>(comm.max(count)) / times; };
    return {{sum(traffic.messages), sum(traffic.bytes), most(traffic.exchanges),
             most(traffic.collectives), most(device.launches)},
            most(device.fences),
            most(seconds)};
  }
};

template <class Work>
double least_seconds(const Work& work) {
  double least = HUGE_VAL;
  for (int repeat = 0; repeat < 5; ++repeat) {
    const Timers clock;
    work();
    fence();
    least = min(least, clock.total());
  }
  return least;
}

// Only a coarsest level that is factored is solved by every rank.
template <int D>
void add_coarse_solve(const LeafMesh<D>& mesh, const LinearSystem& system, Measured& measured) {
  const MultigridSettings settings = MultigridSettings::for_system(D, system);
  CycleLevels levels(system, make_vertex_hierarchy(mesh), settings, nullptr);
  const auto rows = mesh.comm().template sum<GlobalIndex>(levels.back().rows);
  if (rows > settings.direct_limit) return;
  levels.back().defect = filled(measuring_label, length(levels.back().defect), 1.0);
  measured.serial_seconds = min(measured.seconds, least_seconds([&] { levels.solve_coarsest(); }));
  measured.gathered_bytes = 8.0 * static_cast<double>(rows * levels.back().block);
}

}  // namespace

template <int D>
IterationMeter<D>::IterationMeter(const LeafMesh<D>& mesh, const BoundProblem& problem)
    : mesh_(mesh), problem_(problem), system_(linear_system(mesh, problem, start_)) {}

template <int D>
Measured IterationMeter<D>::measure(Solver solver) const {
  constexpr int extra_iterations = 3;
  AdaptOptions options;
  options.solver.method = solver;
  options.solver.subdomain = SubdomainSolver::multigrid;
  const LinearSolver method(mesh_, problem_, system_, options, nullptr);
  const Communicator& comm = mesh_.comm();
  const auto solve = [&](double reduction) {
    const Array<double> u = extended(measuring_label, start_, start_.extent(0));
    const Reading before = Reading::now(comm);
    const int iterations = method.solve(system_, u, {reduction, 0}, 1).iterations;
    return std::pair(iterations, Reading::now(comm) - before);
  };

  // These first solves also bring the memory in.
  constexpr double loose = 0.1;
  const int few = solve(loose).first;
  double tight = loose / 10;
  while (tight > 1e-10 && solve(tight).first < few + extra_iterations) tight /= 10;
  const auto [many, longer] = solve(tight);
  if (many <= few) {
    throw Error(
        "the problem is solved at once, so there is no iteration to measure; raise --max-dofs");
  }
  Measured measured = (longer - solve(loose).second).over(comm, many - few);
  // A pause of the machine in the shorter solve must not make the difference vanish.
  measured.seconds = max(measured.seconds, longer.seconds / many / 2);
  if (solver == Solver::multigrid || solver == Solver::additive) {
    add_coarse_solve(mesh_, system_, measured);
  }
  return measured;
}

template <int D>
Measured measure_time_step(const Forest<D>& forest, const FlowProblem& problem,
                           FlowOptions options) {
  options.end = 1e100;
  options.frames = 1;
  options.max_level = 0;
  options.max_steps = 6;
  std::vector<Reading> readings;
  Timers timers;
  const auto watch = [&](const FlowStep&) { readings.push_back(Reading::now(forest.comm())); };
  const auto failure = solve_flow<D>(forest, problem, options, timers, {{}, watch}).failure;
  if (readings.size() < 2) throw Error(failure.value_or("the flow ended"), Error::Kind::limit);
  return (readings.back() - readings.front()).over(forest.comm(), readings.size() - 1.0);
}

template class IterationMeter<2>;
template class IterationMeter<3>;
template Measured measure_time_step(const Forest<2>&, const FlowProblem&, FlowOptions);
template Measured measure_time_step(const Forest<3>&, const FlowProblem&, FlowOptions);

}  // namespace coppice::detail::model
