#include <coppice/drivers/flow/report.hpp>

#include <coppice/drivers/common/report_json.hpp>
#include <coppice/drivers/common/result_tables.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace coppice::drivers {
namespace {

std::string as_clock(double seconds) {
  const long long whole = std::llround(std::min(seconds, 1e15));
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

// The counts are those since `before`.
Json step_json(const FlowStep& step, const FlowWork& before) {
  const FlowWork& work = step.work;
  Json json = {{"cells", step.cells}};
  step.residual ? json["residual"] = *step.residual : json["t"] = step.time;
  json.update({{"time_steps", work.time_steps - before.time_steps},
               {"rejected", work.rejected - before.rejected},
               {"shortened", work.shortened - before.shortened},
               {"adaptations", work.adaptations - before.adaptations},
               {"cell_updates", work.cell_updates - before.cell_updates},
               {"migrated", work.migrated - before.migrated},
               {"migrated_bytes", work.migrated_bytes - before.migrated_bytes},
               {"imbalance", step.imbalance},
               {"gsi", step.gsi},
               {"mass", step.mass},
               {"momentum", step.momentum},
               {"energy", step.energy},
               {"least_density", step.least_density},
               {"least_pressure", step.least_pressure}});
  if (!step.force.empty()) json["force"] = step.force;
  if (step.error_l1) json["error_l1"] = *step.error_l1;
  if (step.error_l2) json["error_l2"] = *step.error_l2;
  return json;
}

}  // namespace

FlowTable::FlowTable(const Communicator& comm, const Timers& timers, std::optional<double> end,
                     int first)
    : timers_(timers), end_(end), speaks_(comm.rank() == 0), line_(comm), first_(first) {
  if (first == 0) line_.show("adapting to the initial state");
}

void FlowTable::print(const FlowStep& step) {
  if (!speaks_) return;
  line_.show("");
  std::string heading =
      fmt::format("step {:>9} {:>11} {:>10} {:>8} {:>11} {:>10} {:>9} {:>9} {:>8}",
                  end_ ? "t" : "residual", "cells", "time_steps", "rejected", "adaptations",
                  "error_l1", "imbalance", "migrated", "seconds");
  const FlowWork& work = step.work;
  std::string row = fmt::format(
      "{:4} {:>9} {:11} {:10} {:8} {:11} {:>10} {:9.3f} {:9} {:8.2f}", rows_,
      end_ ? fmt::format("{:.4g}", step.time) : fmt::format("{:.2e}", step.residual.value_or(0)),
      step.cells, work.time_steps, work.rejected, work.adaptations,
      step.error_l1 ? fmt::format("{:.3e}", *step.error_l1) : "-", step.imbalance, work.migrated,
      timers_.total());
  add_probe_columns(step.probes, {"density", "pressure"}, heading, row);
  if (rows_++ == first_) std::puts(heading.c_str());
  std::puts(row.c_str());
  std::fflush(stdout);
  shown_ = -1;
}

void FlowTable::show_progress(const FlowStep& step) {
  const double now = timers_.total();
  if (now < shown_ + 0.2) return;
  shown_ = now;
  if (!end_) {
    return line_.show(fmt::format("step {}, {} cells, residual {:.2e}", step.work.time_steps,
                                  step.cells, step.residual.value_or(1)));
  }
  if (!marks_) {
    marks_ = {{{now, step.time}, {now, step.time}}};
    return line_.show(fmt::format("t = {:.4g} of {:g}, {} cells", step.time, *end_, step.cells));
  }
  auto& [older, newer] = *marks_;
  const double pace = (now - older.seconds) / (step.time - older.time);
  line_.show(fmt::format("t = {:.4g} of {:g}, {} cells, about {} left", step.time, *end_,
                         step.cells, as_clock(pace * (*end_ - step.time))));
  if (step.time > newer.time + *end_ / 10) older = std::exchange(newer, {now, step.time});
}

void write_flow_report(const Communicator& comm, const std::string& path,
                       const std::vector<FlowStep>& steps, const Summary& summary,
                       const Timers& timers) {
  const Traffic traffic = comm.traffic();
  const FlowStep& last = steps.back();
  Json json = start_report(comm, last.cells, last.imbalance, summary);
  FlowWork before;
  for (const FlowStep& step : steps) {
    json["steps"].push_back(step_json(step, std::exchange(before, step.work)));
    add_named_results(json["steps"].back(), step.probes, step.boundaries);
  }
  add_named_results(json, last.probes, last.boundaries);
  json["final"].update(step_json(last, {}));
  json["final"]["most_cells"] = last.work.most_cells;
  json["final"]["stopped_by"] = summary.stop == Stop::interrupt ? "signal"
                                : summary.stop                  ? "limit"
                                : last.residual                 ? "steady"
                                                                : "end";
  json["partition"]["gsi"] = last.gsi;
  finish_report(comm, path, json, traffic, timers);
}

}  // namespace coppice::drivers
