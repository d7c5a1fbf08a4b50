#include <coppice/drivers/predict/report.hpp>

#include <coppice/drivers/common/machine_report.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/predict/solver_report.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

Json machine_json(const model::Machine& machine) {
  return {{"name", machine.name},
          {"device",
           {{"kind", machine.is_gpu ? "gpu" : "cpu"},
            {"bandwidth", machine.memory_bandwidth},
            {"launch", machine.launch},
            {"fence", machine.fence},
            {"allocation", machine.allocation}}},
          {"network",
           {{"latency", machine.latency},
            {"bandwidth", machine.network_bandwidth},
            {"gap", machine.message_gap},
            {"gpu_aware", machine.is_gpu_aware}}}};
}

std::string basis_of(const model::Records& records, const Options& options) {
  const bool is_flow = records.solvers.size() == 1;
  return fmt::format("They are for one {} with {} {} {}, from partitions of a mesh that has {}.",
                     is_flow ? "time step" : "iteration", options.target.value_or(records.size),
                     is_flow ? "cells" : "unknowns", options.weak ? "on each rank" : "in all",
                     records.size);
}

Json report_of(const Communicator& comm, const Options& options, const Prediction& prediction) {
  const model::Records& records = prediction.modelled;
  Json report = {{"schema", 1},
                 {"case", options.input},
                 {"cells", records.cells},
                 {"size", records.size},
                 {"ranks", comm.size()}};
  if (options.delay) report["delay"] = *options.delay;
  if (prediction.machine) {
    report.update({{"predicted", true},
                   {"kind", options.weak ? "weak" : "strong"},
                   {"target", options.target.value_or(records.size)},
                   {"basis", basis_of(records, options)},
                   {"machine", machine_json(*prediction.machine)},
                   {"own_bandwidth", prediction.own_bandwidth}});
  }
  for (std::size_t k = 0; k < records.solvers.size(); ++k)
    report["solvers"].push_back(solver_report(options, prediction, k, comm.size()));
  return report;
}

// A column for each solver whose points have the number at `path`.
void print_points(const Json& report, const std::string& title, const char* path,
                  const char* format) {
  const Json::json_pointer at(path);
  std::string heading = " ranks";
  std::map<int, std::string> rows;
  for (const Json& solver : report["solvers"]) {
    if (!solver.contains("points") || !solver["points"][0].contains(at)) continue;
    heading += fmt::format(" {:>10}", solver["solver"].get<std::string>());
    for (const Json& point : solver["points"])
      rows[point["parts"]] += fmt::format(fmt::runtime(format), point[at].get<double>());
  }
  if (rows.empty()) return;
  fmt::print("{}\n{}\n", title, heading);
  for (const auto& [parts, row] : rows) fmt::print("{:6}{}\n", parts, row);
}

void print_predictions(const Json& report) {
  print_points(report,
               fmt::format("Predicted efficiencies on {}. These are no measurements.\n{}",
                           detail::printable(report["machine"]["name"].get<std::string>()),
                           report["basis"].get<std::string>()),
               "/efficiency", " {:10.3f}");
  print_points(report, "\nPredicted seconds to set up and solve from zero to 1e-8.",
               "/solution/seconds/total", " {:10.3g}");
  print_points(report, "\nPredicted seconds for a whole adaptive step.", "/step/seconds/total",
               " {:10.3g}");
}

void print_check(const Json& report) {
  const auto print_rows = [](const std::string& solver, const char* work, const Json& entry) {
    for (const char* side : {"predicted", "measured"}) {
      fmt::print("{:>10} {:>9} {:>9}", solver, work, side);
      for (const auto& item : entry[side].items()) {
        const auto number = item.value().get<double>();
        item.key() == "seconds" ? fmt::print(" {:11.3g}", number) : fmt::print(" {:11.0f}", number);
      }
      fmt::print("\n");
    }
  };
  bool has_heading = false;
  for (const Json& solver : report["solvers"]) {
    if (!solver.contains("measured")) continue;
    if (!std::exchange(has_heading, true)) {
      fmt::print("{:>10} {:19}", "solver", "");
      for (const auto& item : solver["measured"].items()) fmt::print(" {:>11}", item.key());
      fmt::print("\n");
    }
    const auto name = solver["solver"].get<std::string>();
    print_rows(name, name == "flow" ? "time step" : "iteration", solver);
    for (const char* work : {"solution", "step"}) {
      if (solver.contains(work)) print_rows(name, work, solver[work]);
    }
  }
}

}  // namespace

void publish_prediction(const Communicator& comm, const Options& options,
                        const Prediction& prediction) {
  Json report;
  if (comm.rank() == 0) {
    report = report_of(comm, options, prediction);
    if (prediction.machine) print_predictions(report);
    if (prediction.machine && prediction.real) fmt::print("\nOn these {} ranks:\n", comm.size());
    if (prediction.real) print_check(report);
    for (const Json& solver : report["solvers"]) {
      if (!solver.contains("refusal")) continue;
      notify(comm, fmt::format("{} is left out: {}", solver["solver"].get<std::string>(),
                               solver["refusal"].get<std::string>()));
    }
    if (!prediction.real && report["solvers"].size() > 1) {
      notify(comm,
             "the iterations are those of one rank, and all solvers but 'multigrid' need more on "
             "several; to count those, run this under mpirun");
    }
  }
  if (!options.report) return;
  report["measured_on"] = describe_machine(comm);
  detail::OutputFile file(comm, *options.report);
  file.append_once(json_text(report));
  file.commit();
}

}  // namespace coppice::drivers
