#include <coppice/drivers/cases/case_forest.hpp>
#include <coppice/drivers/cases/case_options.hpp>
#include <coppice/drivers/cases/restart.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/result_tables.hpp>
#include <coppice/drivers/flow/command.hpp>
#include <coppice/drivers/flow/report.hpp>
#include <coppice/mesh/forest/measures.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

template <int D>
OutputData cell_data(const FlowSolution<D>& solution) {
  return {{},
          {{"density", solution.density},
           {"velocity", solution.velocity, D},
           {"pressure", solution.pressure},
           {"mach", solution.mach}}};
}

template <int D>
void write_last(const Options& options, const FlowSolution<D>& solution) {
  for (const std::string& path : options.outputs) {
    if (Series::is_named_by(path)) continue;
    OutputData data = cell_data(solution);
    if (!holds_cell_values(path)) {
      data.vertices = {{"density", vertex_means(solution.mesh, solution.density)}};
    }
    write_mesh(path, solution.mesh, data);
  }
}

template <int D>
Summary summary_of(const FlowSolution<D>& solution) {
  Summary summary = summarize(solution.mesh);
  std::uint64_t hash = 0;
  for (const NamedValues& field : cell_data(solution).cells) {
    hash = detail::mix(hash) + cell_checksum(solution.mesh, field.values, field.components);
  }
  summary.solution_checksum = hash;
  if (solution.failure) summary.stop = solution.is_interrupted ? Stop::interrupt : Stop::limit;
  return summary;
}

void print_last_results(const std::vector<FlowStep>& steps) {
  std::vector<ResultColumn> columns;
  for (std::size_t k = steps.size() - std::min(steps.size(), shown_steps); k < steps.size(); ++k)
    columns.push_back({static_cast<int>(k), {}, steps[k].probes, steps[k].boundaries});
  if (!columns.empty()) print_results(columns);
}

template <int D>
void flow(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
          const FlowCase& task, Timers& timers) {
  if (coarse.metadata().order > 1 && task.options.enrichment != Enrichment::forest) {
    notify(comm, coarse.metadata().source +
                     ": enrichment by edges uses only the corners of curved cells; to keep the "
                     "curves, use --enrichment forest");
  }
  const FlowSolution<D> solution = [&] {
    Start<D> start =
        timers.time(Phase::read, [&] { return start_of<D>(comm, options, coarse, task); });
    FlowTable table(comm, timers, task.options.end, start.steps);
    const auto on_step = [&](const FlowSolution<D>& now) {
      const FlowStep& step = now.steps.back();
      table.print(step);
      // The meshes of a steady run are numbered.
      const double time = task.options.end ? step.time : static_cast<double>(now.steps.size() - 1);
      for (Series& one : start.series) one.add(time, now.mesh, cell_data(now));
    };
    return solve_flow<D>(std::move(start.forest), task.problem, task.options, timers,
                         {on_step, [&](const FlowStep& step) { table.show_progress(step); }},
                         std::move(start.checkpointing));
  }();
  if (comm.rank() == 0) print_last_results(solution.steps);
  for (const std::string& notice : solution.notices) notify(comm, notice);
  for (const Warning& warning : solution.warnings) warn(comm, warning);
  if (coarse.metadata().global_cells >= task.options.max_cells && task.options.max_level != 0) {
    notify(comm, fmt::format("the input mesh has {} cells; raise --max-cells for it to be refined",
                             coarse.metadata().global_cells));
  }
  timers.time(Phase::output, [&] { write_last(options, solution); });
  if (options.report) {
    write_flow_report(comm, *options.report, solution.steps,
                      timers.time(Phase::output, [&] { return summary_of(solution); }), timers);
  }
  if (solution.is_interrupted) throw interruption(options);
  if (solution.failure) throw Error(*solution.failure, Error::Kind::limit);
}

}  // namespace

void run_flow(const Communicator& comm, const Options& options) {
  Timers timers;
  const FlowCase task = timers.time(
      Phase::read, [&] { return flow_case_of(read_case_text(comm, options), options); });
  const DistributedMesh coarse =
      timers.time(Phase::read, [&] { return read_case_mesh(comm, options, task); });
  (coarse.metadata().dimension == 2 ? flow<2> : flow<3>)(comm, options, coarse, task, timers);
}

}  // namespace coppice::drivers
