// A study as a web page.
#include <coppice/drivers/common/plot.hpp>
#include <coppice/drivers/scale/study.hpp>
#include <coppice/kernels/core/timers.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <set>

namespace coppice::drivers {
namespace {

using detail::escaped;
constexpr auto logarithmic = Axis::Scale::logarithmic;
constexpr auto linear = Axis::Scale::linear;

std::string label_of(const Json& point) {
  return fmt::format("{}×{}", point["ranks"].get<int>(), point["threads"].get<int>());
}

std::string text_of(const Json& json) {
  return escaped(json.get<std::string>());
}

// The points stand evenly spaced, in their order.
Plot over_points(const Json& study, const char* id, const char* title, const Axis& y) {
  Plot plot{id, title, {"ranks × threads"}, y};
  for (const Json& point : study["points"]) {
    plot.x.ticks.emplace_back(plot.x.ticks.size(),
                              label_of(point) + (point.value("oversubscribed", false) ? "*" : ""));
  }
  return plot;
}

Plot with_curves(Plot plot, const Json& study,
                 const std::vector<std::pair<std::string, std::string>>& names_and_paths) {
  for (const auto& [name, path] : names_and_paths) {
    Curve& curve = plot.curves.emplace_back(Curve{name});
    const Json::json_pointer pointer(path);
    for (std::size_t k = 0; k < study["points"].size(); ++k) {
      const Json& point = study["points"][k];
      if (point.contains(pointer))
        curve.marks.push_back({1.0 * k, point[pointer], point["oversubscribed"]});
    }
  }
  return plot;
}

std::vector<std::pair<std::string, std::string>> phases_under(const std::string& group) {
  std::vector<std::pair<std::string, std::string>> list = {{"total", group + "total"}};
  for (const char* phase : phase_names) list.emplace_back(phase, group + phase);
  return list;
}

// Points with the same solution have the same curves, and show them once.
Plot convergence(const Json& study) {
  Plot plot{"convergence", "Convergence", {"unknowns", logarithmic}, {"error", logarithmic}};
  std::string across = "dofs";
  std::vector<std::string> keys = {"estimate", "error_h1"};
  std::set<Json> seen;
  for (const Json& point : study["points"]) {
    if (point["totals"].empty() || !seen.insert(point["solution_checksum"]).second) continue;
    if (const Json& last = point["steps"].back(); study["command"] == "flow") {
      const bool is_steady = last.contains("residual");
      across = is_steady ? "cells" : "t";
      keys = {is_steady ? "residual" : last.contains("error_l1") ? "error_l1" : "cells"};
      if (keys[0] == "cells") plot.title = "The mesh in time (the case has no exact solution)";
      plot.x = {across, is_steady ? logarithmic : linear};
      plot.y.label = keys[0];
    }
    for (const std::string& key : keys) {
      Curve& curve = plot.curves.emplace_back(Curve{fmt::format("{}, {}", key, label_of(point))});
      for (const Json& step : point["steps"]) {
        if (step.contains(key)) curve.marks.push_back({step.value(across, 0.0), step[key]});
      }
    }
  }
  return plot;
}

std::string measured_plots(const Json& study) {
  const auto figure = [&](const char* id, const char* title, const Axis& y,
                          const std::vector<std::pair<std::string, std::string>>& curves) {
    return draw(with_curves(over_points(study, id, title, y), study, curves));
  };
  return figure("seconds", "Time by phase", {"seconds", logarithmic}, phases_under("/seconds/")) +
         figure("efficiency", "Efficiency by phase", {"efficiency", linear, {}, {0, 1}},
                phases_under("/efficiency/")) +
         figure("imbalance", "Imbalance", {"the most cells over the mean", linear, {}, {1, 1.05}},
                {{"all meshes", "/imbalance"}, {"the last", "/last_imbalance"}}) +
         figure("messages", "Messages", {"count", logarithmic},
                {{"messages", "/messages"},
                 {"bytes", "/bytes"},
                 {"exchanges", "/exchanges"},
                 {"collectives", "/collectives"}}) +
         figure("memory", "Peak host memory", {"bytes", linear, {}, {0}},
                {{"the largest rank", "/peak_bytes"}, {"all ranks", "/peak_bytes_all_ranks"}}) +
         draw(convergence(study));
}

}  // namespace

std::string predicted_plots(const Json& prediction) {
  Plot efficiency{"predicted-efficiency",
                  "Predicted efficiency",
                  {"ranks", logarithmic},
                  {"efficiency", linear, {}, {0, 1}}};
  Plot seconds{"predicted-seconds",
               "Predicted time of one iteration or time step",
               {"ranks", logarithmic},
               {"seconds", logarithmic}};
  std::string refusals;
  for (const Json& solver : prediction.at("solvers")) {
    if (solver.contains("refusal")) {
      refusals += fmt::format("<p>{} is left out: {}</p>\n", text_of(solver.at("solver")),
                              text_of(solver["refusal"]));
      continue;
    }
    efficiency.x.ticks.clear();
    for (Plot* plot : {&efficiency, &seconds})
      plot->curves.push_back({solver.at("solver"), {}, true});
    for (const Json& point : solver.at("points")) {
      const double ranks = point.at("parts");
      if (!(ranks >= 1)) continue;
      efficiency.x.ticks.emplace_back(ranks, point["parts"].dump());
      efficiency.curves.back().marks.push_back({ranks, point.at("efficiency")});
      seconds.curves.back().marks.push_back({ranks, point.at("seconds").at("total")});
    }
  }
  seconds.x = efficiency.x;
  return fmt::format(
      "<h2>Predicted</h2>\n<p class=\"note\">These are predictions of a latency-bandwidth model "
      "for “{}”, and no measurements. {}</p>\n<div class=\"plots\">\n{}{}</div>\n{}",
      text_of(prediction.at("machine").at("name")), text_of(prediction.at("basis")),
      draw(efficiency), draw(seconds), refusals);
}

std::string study_page(const Json& study) {
  const std::string title = fmt::format(
      "{} scaling of {}", study["kind"] == "weak" ? "Weak" : "Strong", text_of(study["case"]));
  std::string page = fmt::format(
      "<p><code>coppice {}</code>, started by <code>{}</code>. Each point is the "
      "quickest of {}. The total leaves out the true errors, which are the phase verify. "
      "Efficiency is the work of a core or GPU in a second, over that at the "
      "first point. A point with * and hollow marks is oversubscribed: it had more threads than "
      "cores, so it has no efficiency.</p>\n",
      text_of(study["command"]), text_of(study["launcher"]),
      study["repeats"] == 1 ? "1 run" : study["repeats"].dump() + " runs");
  for (const Json& note : study["notes"])
    page += fmt::format("<p class=\"note\">{}</p>\n", text_of(note));
  for (const Json& warning : study["warnings"])
    page += fmt::format("<p class=\"note\">{}</p>\n", text_of(warning["text"]));
  page += fmt::format("<h2>Measured</h2>\n<pre>{}</pre>\n<div class=\"plots\">\n{}</div>\n",
                      study_table(study), measured_plots(study));
  if (study.contains("prediction")) page += predicted_plots(study["prediction"]);
  return html_page(title, page);
}

}  // namespace coppice::drivers
