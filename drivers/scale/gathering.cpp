// From the reports of a study's runs to its figures.
#include <coppice/drivers/common/machine_load.hpp>
#include <coppice/drivers/scale/study.hpp>
#include <coppice/mesh/io/local_files.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace coppice::drivers {
namespace {

namespace fs = std::filesystem;

// A phase with less of the time has no efficiency worth the name.
constexpr double least_share = 0.005;

Json only(const Json& json, std::initializer_list<const char*> keys) {
  Json result = Json::object();
  for (const char* key : keys) {
    if (json.contains(key)) result[key] = json[key].get<double>();
    if (json.contains(key) && json[key].is_number_integer()) result[key] = json[key];
  }
  return result;
}

// Throws Error for a run that does not count, and an exception of Json's for a damaged report.
Json figures_of(const fs::path& path, const Plan& plan, const StudyPoint& point) {
  const Json report = Json::parse(detail::read_local_file(path, "report"));
  const Json& run = report.at("run");
  const Json& last = report.at("final");
  if (run.at("ranks") != point.ranks) {
    throw Error(
        fmt::format("it ran on {} ranks; use the launcher of the MPI that Coppice was built with",
                    run["ranks"].dump()));
  }
  if (last.at("stopped_by") == "limit") throw Error("it stopped at a limit; see its log");

  Json figures = {{"backend", run.at("backend").get<std::string>()},
                  {"oversubscribed", run.at("oversubscribed").get<bool>()},
                  {"cells", last.at("cells").get<std::int64_t>()}};
  figures.update(only(last, {"dofs"}));
  double work = 0;
  double cells = 0;
  double uneven = 0;
  Json steps = Json::array();
  for (const Json& step : report.at("steps")) {
    work += step.at(plan.is_flow ? "cell_updates" : "dofs").get<double>();
    cells += step.at("cells").get<double>();
    uneven += step["cells"].get<double>() * step.at("imbalance").get<double>();
    steps.push_back(only(step, {"cells", "dofs", "t", "estimate", "error_h1", "error_l1",
                                "residual", "iterations", "cell_updates"}));
  }
  if (!(work > 0)) throw Error("it did no work; see its log");
  figures["work"] = work;
  for (const auto& [phase, seconds] : report.at("seconds").items()) {
    figures["seconds"][phase] = seconds.get<double>();
  }
  // The true errors are no part of the work that a user's own problem has.
  Json& seconds = figures.at("seconds");
  seconds["total"] = seconds.at("total").get<double>() - seconds.value("verify", 0.0);
  if (!(seconds["total"] > 0)) throw Error("it has no time; run it again");
  figures["efficiency"] = nullptr;
  figures["imbalance"] = uneven / cells;
  figures["last_imbalance"] = report["steps"].back()["imbalance"];
  for (const char* key : {"messages", "bytes", "collectives", "exchanges"}) {
    figures[key] = report.at("communication").at(key).get<std::int64_t>();
  }
  for (const char* key : {"peak_bytes", "peak_bytes_all_ranks"}) {
    figures[key] = report.at(key).get<std::int64_t>();
  }
  figures["solution_checksum"] = last.at("solution_checksum").get<std::string>();
  figures["steps"] = steps;
  if (report.contains("machine")) {  // Those of version 0.1.0 have none.
    figures["machine"] = report["machine"];
    figures["machine"]["load"] = report["machine"].at("load").get<double>();
    figures["machine"]["cores"] = report["machine"].at("cores").get<int>();
  }
  return figures;
}

// Calls `read`, and makes a note of its failure.
template <class Read>
void try_reading(const fs::path& path, Json& notes, const Read& read) {
  try {
    read();
  } catch (const Error& error) {
    notes.push_back(fmt::format("{} is left out: {}", path.string(), error.what()));
  } catch (const Json::exception& error) {
    notes.push_back(fmt::format("{} is damaged, and left out: {}", path.string(), error.what()));
  }
}

// The quickest run stands for the point.
Json point_of(const Plan& plan, const fs::path& folder, const StudyPoint& point, Json& notes) {
  std::vector<Json> runs;
  for (int repeat = 0; repeat < plan.repeats; ++repeat) {
    const fs::path path = report_path(folder, point, repeat);
    if (std::error_code failure; !fs::exists(path, failure)) continue;
    try_reading(path, notes, [&] { runs.push_back(figures_of(path, plan, point)); });
  }
  Json json = {{"ranks", point.ranks}, {"threads", point.threads}, {"totals", Json::array()}};
  if (runs.size() < static_cast<std::size_t>(plan.repeats)) {
    notes.push_back(
        fmt::format("{} has {} of its {} runs", point.name(), runs.size(), plan.repeats));
  }
  if (runs.empty()) return json;
  for (const Json& run : runs) json["totals"].push_back(run["seconds"]["total"]);
  const Json& totals = json["totals"];
  json.update(runs[std::min_element(totals.begin(), totals.end()) - totals.begin()]);
  json["oversubscribed"] = std::any_of(
      runs.begin(), runs.end(), [](const Json& run) { return run["oversubscribed"] == true; });
  return json;
}

// Cores on a host, and else devices.
double workers_of(const Json& point) {
  const Json& backend = point["backend"];
  const bool is_host = backend == "OpenMP" || backend == "Threads" || backend == "HPX";
  return point["ranks"].get<double>() * (is_host ? point["threads"].get<double>() : 1);
}

void add_efficiencies(Json& study) {
  std::optional<Json> base;
  bool has_lagged = false;
  for (Json& point : study["points"]) {
    if (point["totals"].empty() || point["oversubscribed"] == true) continue;
    if (!base) base = point;
    const Json& first = base->at("seconds");
    const double load = point["work"].get<double>() / workers_of(point) /
                        (base->at("work").get<double>() / workers_of(*base));
    has_lagged = has_lagged || load < 0.5;
    for (const auto& [phase, seconds] : point["seconds"].items()) {
      const double then = first.value(phase, 0.0);
      if (then < least_share * first["total"].get<double>() || !(seconds > 0)) continue;
      point["efficiency"][phase] = load * then / seconds.get<double>();
    }
  }
  if (has_lagged && study["kind"] == "weak") {
    study["notes"].push_back(
        "the work did not keep up with the cores, so the study is partly a strong one; raise "
        "--max-level in a flow, and leave tol and steps out of a solve");
  }
}

// Reasons to doubt the times.
Json warnings_about(const Json& points) {
  std::vector<std::string> loaded;
  std::vector<std::string> unbound;
  double most_load = 0;
  for (const Json& point : points) {
    if (!point.contains("machine") || point["oversubscribed"] == true) continue;
    const Json& machine = point["machine"];
    const std::string name = StudyPoint{point["ranks"], point["threads"]}.name();
    const double load = machine["load"];
    if (spoils_times(load, machine["cores"])) {
      loaded.push_back(name);
      most_load = std::max(most_load, load);
    }
    if (point["threads"] > 1 && machine.value("binding", Json()) == "none") unbound.push_back(name);
  }
  Json warnings = Json::array();
  if (!loaded.empty()) {
    warnings.push_back(
        {{"kind", "load"},
         {"text", fmt::format("other work took up to {:.1f} cores during {}, so those times may be "
                              "too long; repeat the study on an idle machine",
                              most_load, fmt::join(loaded, ", "))}});
  }
  if (!unbound.empty()) {
    warnings.push_back(
        {{"kind", "binding"},
         {"text",
          fmt::format("the threads of {} were not bound, so they may have shared cores or "
                      "left their memory; set OMP_PROC_BIND=spread and OMP_PLACES=cores, and "
                      "have --launcher give each rank its own cores",
                      fmt::join(unbound, ", "))}});
  }
  return warnings;
}

}  // namespace

Json gather_study(const Plan& plan, const fs::path& folder) {
  Json study = {{"schema", 1},
                {"case", plan.case_file},
                {"command", plan.is_flow ? "flow" : "solve"},
                {"kind", plan.is_weak ? "weak" : "strong"},
                {"launcher", plan.launcher},
                {"repeats", plan.repeats},
                {"complete", false},
                {"notes", Json::array()},
                {"points", Json::array()}};
  for (const StudyPoint& point : plan.points) {
    study["points"].push_back(point_of(plan, folder, point, study["notes"]));
  }
  if (plan.predicts) {
    const fs::path path = prediction_path(folder);
    try_reading(path, study["notes"], [&] {
      const Json prediction = Json::parse(detail::read_local_file(path, "report"));
      predicted_plots(prediction);  // Reads all that will be shown.
      study["prediction"] = prediction;
    });
  }
  study["complete"] = study["notes"].empty();
  add_efficiencies(study);
  study["warnings"] = warnings_about(study["points"]);
  return study;
}

}  // namespace coppice::drivers
