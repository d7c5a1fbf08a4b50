#include <coppice/drivers/cases/case_forest.hpp>
#include <coppice/drivers/cases/case_options.hpp>
#include <coppice/drivers/common/triad.hpp>
#include <coppice/drivers/predict/command.hpp>
#include <coppice/drivers/predict/machine_file.hpp>
#include <coppice/drivers/predict/measuring.hpp>
#include <coppice/drivers/predict/report.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/flow/flow.hpp>

#include <set>

namespace coppice::drivers {
namespace {

// The last mesh of a case, which is the same on any ranks.
template <int D>
Forest<D> last_forest(const Forest<D>& start, const Case& task) {
  AdaptOptions options = task.adapt;
  options.solver = {};
  options.meshing = Meshing::together;
  options.reproducible = true;
  options.verification = Verification::never;
  Timers timers;
  const Solution<D> solution = solve_adaptively(start, task.problem, options, timers);
  if (solution.stop == Stop::limit) throw Error(solution.limit, Error::Kind::limit);
  return solution.mesh.forest;
}

template <int D>
Forest<D> last_forest(const Forest<D>& start, const FlowCase& task) {
  Timers timers;
  const FlowSolution<D> solution = solve_flow(start, task.problem, task.options, timers);
  if (solution.failure) throw Error(*solution.failure, Error::Kind::limit);
  return solution.mesh.forest;
}

model::Subject subject_of(const Case& task) {
  return {task.problem, task.adapt.balance};
}

model::Subject subject_of(const FlowCase& task) {
  return {model::FlowSubject{task.problem, task.options}, task.options.balance};
}

// What --max-dofs or --max-cells counts.
template <int D>
GlobalIndex size_of(const Forest<D>& forest, const model::Subject& subject) {
  const auto* problem = std::get_if<Problem>(&subject.problem);
  if (problem == nullptr) return forest.global_cells();
  return GlobalIndex{forest.vertex_count()} * (problem->kind == Equation::scalar ? 1 : D);
}

// One part comes first, to compare with.
std::vector<int> part_counts_for(const Options& options, GlobalIndex cells) {
  constexpr int least_cells = 8;
  std::set<int> counts(options.part_counts.begin(), options.part_counts.end());
  if (!counts.empty() && *counts.rbegin() > cells) {
    throw Error(
        "there are more parts than the mesh has cells; ask for fewer, or for a larger mesh");
  }
  for (int parts = 2; options.part_counts.empty() && parts <= 4096 && parts * least_cells <= cells;
       parts *= 2) {
    counts.insert(parts);
  }
  counts.insert(1);
  return {counts.begin(), counts.end()};
}

void require_any(const std::vector<model::SolverRecord>& records) {
  for (const model::SolverRecord& record : records) {
    if (record.measured) return;
  }
  throw Error(records.front().refusal);
}

template <int D, class Task>
void predict(const Communicator& comm, const Options& options, const CoarseMesh& coarse,
             const Task& task, const std::optional<model::Machine>& machine) {
  const model::Subject subject = subject_of(task);
  const auto forest_on = [&](const Communicator& ranks) {
    return last_forest(Forest<D>(ranks, coarse, task.refinement), task);
  };
  Prediction prediction{D, machine.value_or(model::Machine{})};
  if (!machine) prediction.real = measure_solvers(forest_on(comm), subject);
  comm.together([&] {
    if (comm.rank() != 0) return;
    const Forest<D> forest = forest_on(Communicator(MPI_COMM_SELF));
    prediction.cells = forest.global_cells();
    prediction.size = size_of(forest, subject);
    prediction.modelled =
        machine ? model_solvers(forest, subject, part_counts_for(options, prediction.cells),
                                machine->is_gpu)
                : model_solvers(forest, subject, {comm.size()}, !detail::on_host);
    require_any(prediction.modelled);
    if (!machine) return;
    const Triad triad(Communicator(MPI_COMM_SELF), 2e8);
    prediction.own_bandwidth = triad.bandwidth(triad.most_bytes());
  });
  publish_prediction(comm, options, prediction);
}

template <class Task>
void predict_case(const Communicator& comm, const Options& options, const Task& task) {
  if (options.machine.has_value() == (comm.size() > 1)) {
    throw Error(
        "to predict, give --machine and run on one rank; to check the counts, leave it out and run "
        "under mpirun");
  }
  std::optional<model::Machine> machine;
  if (options.machine) machine = read_machine(*options.machine);
  const CoarseMesh coarse = read_case_mesh(comm, options, task);
  (coarse.dimension == 2 ? predict<2, Task> : predict<3, Task>)(comm, options, coarse, task,
                                                                machine);
}

}  // namespace

void run_predict(const Communicator& comm, const Options& options) {
  const std::string text = read_case_text(comm, options);
  const bool is_flow = is_flow_case(text, options.input);
  if (is_flow ? options.max_dofs || options.tol || options.steps || options.uniform
              : options.max_cells || options.max_level || options.end) {
    throw Error(options.input +
                (is_flow ? ": this case is a flow; size it by --max-cells and --max-level"
                         : ": this case is no flow; size it by --max-dofs"));
  }
  if (is_flow) return predict_case(comm, options, flow_case_of(text, options));
  Case task = case_of(text, options);
  if (task.adapt.degree != 1) {
    throw Error(options.input +
                ": the model is for linear elements; predict with --degree 1, or measure this "
                "degree with 'coppice scale' and no --machine");
  }
  if (!task.times.empty()) task.problem = at_time(task.problem, task.times.front());
  predict_case(comm, options, task);
}

}  // namespace coppice::drivers
