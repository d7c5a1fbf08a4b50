#include <coppice/drivers/bench/results.hpp>

#include <coppice/mesh/io/local_files.hpp>

#include <algorithm>

namespace coppice::bench {
namespace {

using drivers::Json;

// Runs on one machine differ by so much even where each is steady.
constexpr double least_noise = 0.1;

double spread_of(const Json& kernel) {
  return std::log(kernel.at("most_seconds").get<double>() /
                  kernel.at("least_seconds").get<double>());
}

bool is_same_machine(const Json& a, const Json& b) {
  const auto keys = {"processor", "device", "cores"};
  return std::all_of(keys.begin(), keys.end(),
                     [&](const char* key) { return a.at(key) == b.at(key); });
}

// The one with as many threads. Each machine's most threads stand for each other.
const Json* counterpart_in(const Json& earlier, const Json& kernel, int most_threads) {
  const Json* found = nullptr;
  for (const Json& other : earlier.at("kernels")) {
    const auto keys = {"name", "implementation", "input", "rows"};
    if (std::any_of(keys.begin(), keys.end(),
                    [&](const char* key) { return other.at(key) != kernel.at(key); }))
      continue;
    if (other.at("threads") == kernel.at("threads")) return &other;
    if (kernel["threads"] == most_threads && other["threads"] == earlier.at("run").at("threads"))
      found = &other;
  }
  return found;
}

}  // namespace

Json read_bench_report(const std::filesystem::path& path) {
  const std::string text = detail::read_local_file(path, "report", 1e8);
  try {
    const auto is_shallow = [](int depth, Json::parse_event_t, const Json&) { return depth < 16; };
    Json report = Json::parse(text, is_shallow);
    report.erase("comparison");
    bench_page(report);  // It reads every field.
    machine_file(report);
    compare_runs(report, report);
    return report;
  } catch (const Json::exception&) {
    throw Error(path.string() + ": this is no report of 'coppice bench'; make one with --report");
  }
}

Json compare_runs(const Json& earlier, const Json& later) {
  const bool is_same = is_same_machine(earlier.at("machine"), later.at("machine"));
  Json rows = Json::array();
  for (const Json& kernel : later.at("kernels")) {
    const Json* const old = counterpart_in(earlier, kernel, later.at("run").at("threads"));
    if (old == nullptr) continue;
    const double gain = old->at("seconds").get<double>() / kernel.at("seconds").get<double>();
    double noise = std::max(std::log1p(least_noise), spread_of(*old) + spread_of(kernel));
    // What the triad beside it has gained or lost is the machine's doing.
    if (is_same && old->at("threads") == kernel["threads"] &&
        earlier["run"].at("ranks") == later["run"].at("ranks")) {
      const double drift =
          std::log(kernel.at("triad").get<double>() / old->at("triad").get<double>());
      if (drift * std::log(gain) > 0) noise += std::abs(drift);
    }
    Json row;
    for (const char* key : {"name", "implementation", "input", "rows", "threads", "seconds"})
      row[key] = kernel[key];
    row.update({{"old_threads", (*old)["threads"]},
                {"old_seconds", (*old)["seconds"]},
                {"speedup", gain},
                {"noise", std::exp(noise)},
                {"verdict", !(std::abs(std::log(gain)) > noise) ? "noise"
                            : gain > 1                          ? "faster"
                                                                : "slower"}});
    rows.push_back(row);
  }
  return {{"old",
           {{"run", earlier["run"]},
            {"machine", earlier["machine"]},
            {"limits", earlier.at("limits")}}},
          {"kernels", rows}};
}

}  // namespace coppice::bench
