#include <coppice/drivers/cases/case_forest.hpp>
#include <coppice/drivers/cases/case_options.hpp>
#include <coppice/drivers/common/triad.hpp>
#include <coppice/drivers/predict/command.hpp>
#include <coppice/drivers/predict/machine_file.hpp>
#include <coppice/drivers/predict/report.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>

#include <set>
#include <thread>

namespace coppice::drivers {
namespace {

// Of each measurement, where times are wanted.
constexpr int timed_repeats = 7;

model::Subject subject_of(const Case& task) {
  return model::SolveSubject{task.problem, task.adapt};
}

model::Subject subject_of(const FlowCase& task) {
  return model::FlowSubject{task.problem, task.options};
}

// One part comes first, to compare with. The run's own ranks are among them.
std::vector<int> part_counts_for(const Options& options, GlobalIndex cells, int ranks) {
  if (!options.machine) return {ranks};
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
  counts.insert({1, ranks});
  return {counts.begin(), counts.end()};
}

void require_any(const std::vector<model::SolverRecord>& records) {
  for (const model::SolverRecord& record : records) {
    if (record.measured) return;
  }
  throw Error(records.front().refusal);
}

double own_bandwidth() {
  const Triad triad(Communicator(MPI_COMM_SELF), 4e8);
  double best = 0;
  for (int repeat = 0; repeat < timed_repeats; ++repeat)
    best = std::max(best, triad.bandwidth(triad.most_bytes()));
  return best;
}

// The other ranks sleep meanwhile. If they spun in MPI, they would slow the one that is timed.
void on_first_rank(const Communicator& comm, const std::function<void()>& work) {
  comm.together([&] {
    const auto meet = [&] {
      MPI_Request barrier = MPI_REQUEST_NULL;
      MPI_Ibarrier(comm.handle(), &barrier);
      for (int done = 0; done == 0; std::this_thread::sleep_for(std::chrono::milliseconds(5)))
        MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    };
    try {
      if (comm.rank() == 0) work();
    } catch (const Error&) {
      meet();
      throw;
    }
    meet();
  });
}

template <int D, class Task>
void predict(const Communicator& comm, const Options& options, const CoarseMesh& coarse,
             const Task& task, const std::optional<model::Machine>& machine) {
  const model::Subject subject = subject_of(task);
  const int repeats = machine ? timed_repeats : 1;
  Prediction prediction{D, machine};
  if (comm.size() > 1) {
    detail::message_delay = options.delay.value_or(0);
    prediction.real = measure_case(Forest<D>(comm, coarse, task.refinement), subject, repeats);
    detail::message_delay = 0;
  }
  on_first_rank(comm, [&] {
    if (machine) prediction.own_bandwidth = own_bandwidth();
    prediction.modelled = model_case(
        Forest<D>(Communicator(MPI_COMM_SELF), coarse, task.refinement), subject, repeats,
        [&](GlobalIndex cells) { return part_counts_for(options, cells, comm.size()); },
        machine ? machine->is_gpu : !detail::on_host);
    require_any(prediction.modelled.solvers);
    if (machine) prediction.own_bandwidth = std::max(prediction.own_bandwidth, own_bandwidth());
  });
  publish_prediction(comm, options, prediction);
}

template <class Task>
void predict_case(const Communicator& comm, const Options& options, const Task& task) {
  if (!options.machine && comm.size() == 1)
    throw Error("to predict, give --machine; to check the model's counts, run under mpirun");
  std::optional<model::Machine> machine;
  comm.together([&] {
    if (options.machine) machine = read_machine(*options.machine);
  });
  if (machine) machine->latency += options.delay.value_or(0);
  const CoarseMesh coarse = read_case_mesh(comm, options, task).gather();
  (coarse.dimension == 2 ? predict<2, Task> : predict<3, Task>)(comm, options, coarse, task,
                                                                machine);
}

}  // namespace

void run_predict(const Communicator& comm, const Options& options) {
  const std::string text = read_case_text(comm, options);
  const bool is_flow = is_flow_case(text, options.input);
  if (is_flow ? options.max_dofs || options.tol || options.relative_tol || options.steps ||
                    options.uniform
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
