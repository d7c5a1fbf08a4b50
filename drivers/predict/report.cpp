#include <coppice/drivers/predict/report.hpp>

#include <coppice/drivers/common/json.hpp>
#include <coppice/drivers/common/machine_report.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

Json counts_json(const model::Counts& counts) {
  return {{"messages", counts.messages},
          {"bytes", counts.bytes},
          {"exchanges", counts.exchanges},
          {"collectives", counts.collectives},
          {"launches", counts.launches}};
}

Json machine_json(const model::Machine& machine) {
  return {{"name", machine.name},
          {"device",
           {{"kind", machine.is_gpu ? "gpu" : "cpu"},
            {"bandwidth", machine.memory_bandwidth},
            {"launch", machine.launch},
            {"fence", machine.fence}}},
          {"network",
           {{"latency", machine.latency},
            {"bandwidth", machine.network_bandwidth},
            {"gap", machine.message_gap},
            {"gpu_aware", machine.is_gpu_aware}}}};
}

Json points_json(const model::Model& modelled, const std::vector<model::Division>& divisions,
                 double growth, bool is_weak) {
  const double alone = modelled.forecast(divisions.front(), growth).total();
  Json points = Json::array();
  for (const model::Division& division : divisions) {
    const model::Forecast time =
        modelled.forecast(division, growth * (is_weak ? division.parts : 1));
    points.push_back({{"parts", division.parts},
                      {"efficiency", alone / time.total() / (is_weak ? 1 : division.parts)},
                      {"seconds",
                       {{"total", time.total()},
                        {"compute", time.compute},
                        {"serial", time.serial},
                        {"launches", time.launches},
                        {"messages", time.messages},
                        {"collectives", time.collectives}}},
                      {"counts", counts_json(modelled.counts(division))}});
  }
  return points;
}

std::string basis_of(const Prediction& prediction, const Options& options) {
  const char* const things = prediction.modelled.size() == 1 ? "cells" : "unknowns";
  return fmt::format("They are for one {} with {} {} {}, from partitions of a mesh that has {}.",
                     prediction.modelled.size() == 1 ? "time step" : "iteration",
                     options.target.value_or(prediction.size), things,
                     options.weak ? "on each rank" : "in all", prediction.size);
}

Json report_of(const Communicator& comm, const Options& options, const Prediction& prediction) {
  Json report = {{"schema", 1},
                 {"case", options.input},
                 {"cells", prediction.cells},
                 {"size", prediction.size}};
  const bool is_check = !prediction.real.empty();
  const GlobalIndex target = options.target.value_or(prediction.size);
  report.update(is_check ? Json{{"ranks", comm.size()}}
                         : Json{{"predicted", true},
                                {"kind", options.weak ? "weak" : "strong"},
                                {"target", target},
                                {"basis", basis_of(prediction, options)},
                                {"machine", machine_json(prediction.machine)},
                                {"own_bandwidth", prediction.own_bandwidth}});
  for (std::size_t k = 0; k < prediction.modelled.size(); ++k) {
    const model::SolverRecord& record = prediction.modelled[k];
    const model::SolverRecord& real = is_check ? prediction.real[k] : record;
    Json& json = report["solvers"].emplace_back(Json{{"solver", record.solver}});
    if (!record.measured || !real.measured) {
      json["refusal"] = record.measured ? real.refusal : record.refusal;
      continue;
    }
    const model::Model modelled{prediction.machine, prediction.dimension, prediction.own_bandwidth,
                                *record.measured};
    if (is_check) {
      json["predicted"] = counts_json(modelled.counts(record.divisions.front()));
      json["measured"] = counts_json(real.measured->counts);
    } else {
      const double growth = static_cast<double>(target) / static_cast<double>(prediction.size);
      json["points"] = points_json(modelled, record.divisions, growth, options.weak);
    }
  }
  return report;
}

void print_efficiencies(const Json& report) {
  fmt::print("Predicted efficiencies on {}. These are no measurements.\n{}\n",
             detail::printable(report["machine"]["name"].get<std::string>()),
             report["basis"].get<std::string>());
  std::string heading = " ranks";
  std::map<int, std::string> rows;
  for (const Json& solver : report["solvers"]) {
    if (!solver.contains("points")) continue;
    heading += fmt::format(" {:>10}", solver["solver"].get<std::string>());
    for (const Json& point : solver["points"]) {
      rows[point["parts"]] += fmt::format(" {:10.3f}", point["efficiency"].get<double>());
    }
  }
  fmt::print("{}\n", heading);
  for (const auto& [parts, row] : rows) fmt::print("{:6}{}\n", parts, row);
}

void print_counts(const Json& report) {
  fmt::print("{:>10} {:>9}", "solver", "");
  const Json blank = counts_json({});
  for (const auto& item : blank.items()) fmt::print(" {:>11}", item.key());
  for (const Json& solver : report["solvers"]) {
    for (const char* side : {"predicted", "measured"}) {
      if (!solver.contains(side)) continue;
      fmt::print("\n{:>10} {:>9}", solver["solver"].get<std::string>(), side);
      for (const Json& count : solver[side]) fmt::print(" {:11.0f}", count.get<double>());
    }
  }
  fmt::print("\n");
}

}  // namespace

void publish_prediction(const Communicator& comm, const Options& options,
                        const Prediction& prediction) {
  Json report;
  if (comm.rank() == 0) {
    report = report_of(comm, options, prediction);
    prediction.real.empty() ? print_efficiencies(report) : print_counts(report);
    for (const Json& solver : report["solvers"]) {
      if (!solver.contains("refusal")) continue;
      notify(comm, fmt::format("{} is left out: {}", solver["solver"].get<std::string>(),
                               solver["refusal"].get<std::string>()));
    }
  }
  if (!options.report) return;
  report["measured_on"] = describe_machine(comm);
  detail::OutputFile file(comm, *options.report);
  file.append_once(json_text(report));
  file.commit();
}

}  // namespace coppice::drivers
