// A run of the suite as a web page.
#include <coppice/drivers/bench/results.hpp>
#include <coppice/drivers/common/plot.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace coppice::bench {
namespace {

using drivers::Axis;
using drivers::Curve;
using drivers::Json;
using drivers::Plot;

constexpr auto log_scale = Axis::Scale::logarithmic;
constexpr std::size_t grey = 9;

std::string threads_text(const Json& json) {
  const int threads = json.at("threads");
  return fmt::format("{} thread{}", threads, threads == 1 ? "" : "s");
}

bool is_peer(const Json& kernel) {
  return kernel.at("implementation") != "coppice";
}

// The position of a name in the list, which it joins if it is new.
std::size_t position_in(std::vector<std::string>& names, const std::string& name) {
  const std::size_t at = std::find(names.begin(), names.end(), name) - names.begin();
  if (at == names.size()) names.push_back(name);
  return at;
}

std::string bandwidth_plot(const Json& report) {
  Plot plot{"bandwidth",
            "The triad against its size",
            {"bytes", log_scale},
            {"bytes a second", log_scale}};
  for (const Json& limits : report.at("limits")) {
    Curve& curve = plot.curves.emplace_back(Curve{threads_text(limits)});
    for (const Json& triad : limits.at("triads"))
      curve.marks.push_back({triad.at("bytes"), triad.at("bandwidth")});
  }
  return draw(plot);
}

// Each kernel that counts its flops, at its largest size on this input.
std::string roofline(const Json& report, const Json& limits, const std::string& input,
                     std::size_t number) {
  Plot plot{fmt::format("roofline-{}", number),
            fmt::format("Roofline: {}, {}", input, threads_text(limits)),
            {"flops for a byte", log_scale},
            {"flops a second", log_scale}};
  std::map<std::pair<std::string, bool>, const Json*> largest;
  std::vector<std::string> names;
  for (const Json& kernel : report.at("kernels")) {
    if (kernel.at("input") != input || kernel.at("threads") != limits["threads"] ||
        !(kernel.at("flops").get<double>() > 0))
      continue;
    position_in(names, kernel.at("name"));
    largest[{kernel["name"], is_peer(kernel)}] = &kernel;
  }
  for (const std::string& name : names) plot.curves.push_back({name});
  for (const auto& [key, kernel] : largest) {
    const double flops = (*kernel)["flops"];
    plot.curves[position_in(names, key.first)].marks.push_back(
        {flops / kernel->at("bytes").get<double>(), flops / kernel->at("seconds").get<double>(),
         key.second});
  }
  const double peak = limits.at("flops");
  double least = 0.02;  // Each roof starts further right, so that their names stand apart.
  const auto add_roof = [&](const std::string& name, double bandwidth, bool is_cache) {
    const double most = std::max(1.0, 1.5 * peak / limits.at("bandwidth").get<double>());
    plot.curves.push_back({name,
                           {{least, std::min(peak, least * bandwidth)},
                            {std::max(least, peak / bandwidth), peak},
                            {most, peak}},
                           is_cache,
                           grey,
                           true});
  };
  add_roof("memory", limits.at("bandwidth"), false);
  for (const Json& cache : limits.at("caches")) {
    add_roof(cache.at("name"), cache.at("bandwidth"), true);
    least *= 1.6;
  }
  return draw(plot);
}

std::string throughput_plots(const Json& report) {
  std::vector<std::string> names;
  std::vector<std::string> settings;  // Each has one colour in all plots.
  std::vector<Plot> plots;
  for (const Json& kernel : report.at("kernels")) {
    const std::size_t k = position_in(names, kernel.at("name"));
    if (k == plots.size()) {
      plots.push_back({fmt::format("throughput-{}", k),
                       names[k],
                       {"rows", log_scale},
                       {"items a second", log_scale}});
    }
    const std::string setting =
        fmt::format("{}, {}", kernel.at("input").get<std::string>(), threads_text(kernel));
    const std::string name = is_peer(kernel) ? "Kokkos Kernels: " + setting : setting;
    auto& curves = plots[k].curves;
    auto curve =
        std::find_if(curves.begin(), curves.end(), [&](const Curve& c) { return c.name == name; });
    if (curve == curves.end())
      curve = curves.insert(curve, {name, {}, is_peer(kernel), position_in(settings, setting)});
    curve->marks.push_back(
        {kernel.at("rows"), kernel.at("items").get<double>() / kernel.at("seconds").get<double>()});
  }
  std::string html;
  for (const Plot& plot : plots) html += draw(plot);
  return html;
}

}  // namespace

std::string bench_page(const Json& report) {
  using detail::escaped;
  std::string page =
      fmt::format("<p>{}</p>\n", escaped(machine_summary(report.at("machine"), report.at("run"))));
  for (const Json& warning : report.at("warnings")) {
    page +=
        fmt::format("<p class=\"note\">{}</p>\n", escaped(warning.at("text").get<std::string>()));
  }
  page += fmt::format("<h2>The machine</h2>\n<div class=\"plots\">\n{}{}</div>\n",
                      limits_table(report).html(), bandwidth_plot(report));
  if (report.contains("comparison")) {
    const Json& old = report["comparison"]["old"];
    page += fmt::format(
        "<h2>Beside the old run</h2>\n<p>Old: {}</p>\n<p>A speedup above 1 is in the new run's "
        "favour. "
        "It counts as a change if it, or its inverse, is above the noise.</p>\n{}",
        escaped(machine_summary(old["machine"], old["run"])),
        comparison_table(report["comparison"]).html());
  }
  page +=
      "<h2>Rooflines</h2>\n<p>Each kernel that counts its flops, at its largest size. Hollow marks "
      "are "
      "Kokkos Kernels'. The roofs are the triad's bandwidth at each level, and the rate of "
      "multiply-adds.</p>\n"
      "<div class=\"plots\">\n";
  std::vector<std::string> inputs;
  for (const Json& kernel : report.at("kernels")) position_in(inputs, kernel.at("input"));
  std::size_t number = 0;
  for (const Json& limits : report["limits"]) {
    for (const std::string& input : inputs) page += roofline(report, limits, input, number++);
  }
  page += fmt::format(
      "</div>\n<h2>Throughput against size</h2>\n<div class=\"plots\">\n{}</div>\n<h2>All "
      "figures</h2>\n"
      "<p>Each result was checked before it was timed. Times are medians. A kernel's roof is a "
      "triad of its own "
      "size, run right after it. The ratio is Kokkos Kernels' time over Coppice's.</p>\n{}",
      throughput_plots(report), kernels_table(report).html());
  for (const std::string& line : reasons_for_skipping(report))
    page += fmt::format("<p>{}</p>\n", escaped(line));
  return drivers::html_page("Coppice's kernels", page);
}

}  // namespace coppice::bench
