#include <coppice/drivers/bench/results.hpp>

#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

namespace coppice::bench {
namespace {

using drivers::Json;

std::string word_at(const Json& json, const char* key) {
  return detail::printable(json.at(key).get<std::string>());
}

std::string count_at(const Json& json, const char* key) {
  return std::to_string(json.at(key).get<std::int64_t>());
}

double number_at(const Json& json, const char* key) {
  return json.at(key).get<double>();
}

// With three digits, and no exponent.
std::string rounded(double value) {
  return fmt::format("{:.{}f}", value, value >= 100 ? 0 : value >= 10 ? 1 : value >= 1 ? 2 : 3);
}

std::string duration(double seconds) {
  if (seconds >= 1) return rounded(seconds) + " s ";
  return seconds >= 1e-3 ? rounded(1e3 * seconds) + " ms" : rounded(1e6 * seconds) + " us";
}

void add_limits(Table& table, const Json& all, const std::string& prefix) {
  for (const Json& limits : all) {
    const std::size_t column = table.rows[0].size();
    table.rows[0].push_back(prefix + count_at(limits, "threads") +
                            (limits["threads"] == 1 ? " thread" : " threads"));
    const auto set = [&](const std::string& name, const std::string& text) {
      auto row = std::find_if(table.rows.begin(), table.rows.end(),
                              [&](const auto& r) { return r[0] == name; });
      if (row == table.rows.end()) row = table.rows.insert(row, {name});
      row->resize(column);
      row->push_back(text);
    };
    for (const Json& cache : limits.at("caches")) {
      set("triad in " + word_at(cache, "name") + ", GB/s",
          rounded(number_at(cache, "bandwidth") / 1e9));
    }
    set("triad in memory, GB/s", rounded(number_at(limits, "bandwidth") / 1e9));
    set("multiply-adds, Gflop/s", rounded(number_at(limits, "flops") / 1e9));
    set("launch", duration(number_at(limits, "launch")));
    set("wait for a result", duration(number_at(limits, "fence")));
    set("message latency", duration(number_at(limits, "message_latency")));
    set("message bandwidth, GB/s", rounded(number_at(limits, "message_bandwidth") / 1e9));
  }
}

}  // namespace

std::string Table::text() const {
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], row[k].size());
  }
  std::string lines;
  for (const auto& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      lines += k < text_columns ? fmt::format("{:<{}}  ", row[k], widths[k])
                                : fmt::format("{:>{}}  ", row[k], widths[k]);
    }
    lines.erase(lines.find_last_not_of(' ') + 1);
    lines += '\n';
  }
  return lines;
}

std::string Table::html() const {
  std::string page = "<div class=\"table\"><table>\n";
  for (const auto& row : rows) {
    page += "<tr>";
    for (std::size_t k = 0; k < rows[0].size(); ++k) {
      page += fmt::format("<{0}{1}>{2}</{0}>", &row == rows.data() ? "th" : "td",
                          k < text_columns ? " class=\"text\"" : "",
                          k < row.size() ? detail::escaped(row[k]) : "");
    }
    page += "</tr>\n";
  }
  return page + "</table></div>\n";
}

Table limits_table(const Json& report) {
  Table table{{{"machine"}}, 1};
  if (report.contains("comparison"))
    add_limits(table, report["comparison"]["old"]["limits"], "old: ");
  add_limits(table, report.at("limits"), "");
  return table;
}

Table kernels_table(const Json& report) {
  Table table{{{"kernel", "input", "rows", "threads", "time", "M items/s", "GB/s", "of roof",
                "Kokkos Kernels", "ratio"}},
              2};
  std::map<std::string, std::size_t> ranks;  // Of the kernels, by their first rows.
  const Json* last = nullptr;
  for (const Json& kernel : report.at("kernels")) {
    const double seconds = number_at(kernel, "seconds");
    const std::vector<std::string> key = {word_at(kernel, "name"), word_at(kernel, "input"),
                                          count_at(kernel, "rows"), count_at(kernel, "threads")};
    if (word_at(kernel, "implementation") != "coppice") {
      const bool is_beside =
          last != nullptr && std::equal(key.begin(), key.end(), table.rows.back().begin());
      ranks.emplace(key[0], ranks.size());
      auto& row = is_beside ? table.rows.back() : table.rows.emplace_back(key);
      row.resize(table.rows[0].size() - 2);
      row.insert(row.end(), {duration(seconds),
                             is_beside ? rounded(seconds / number_at(*last, "seconds")) : ""});
      last = nullptr;
      continue;
    }
    last = &kernel;
    ranks.emplace(key[0], ranks.size());
    auto& row = table.rows.emplace_back(key);
    row.insert(row.end(), {duration(seconds), rounded(number_at(kernel, "items") / seconds / 1e6),
                           rounded(number_at(kernel, "bytes") / seconds / 1e9),
                           fmt::format("{:.0f}%", 100 * number_at(kernel, "share_of_roof"))});
  }
  std::stable_sort(table.rows.begin() + 1, table.rows.end(),
                   [&](const auto& a, const auto& b) { return ranks[a[0]] < ranks[b[0]]; });
  return table;
}

Table comparison_table(const Json& comparison) {
  Table table{
      {{"kernel", "by", "input", "rows", "threads", "old", "new", "speedup", "noise", "verdict"}},
      3};
  for (const Json& row : comparison["kernels"]) {
    const bool is_alike = row["threads"] == row["old_threads"];
    table.rows.push_back(
        {word_at(row, "name"), word_at(row, "implementation"), word_at(row, "input"),
         count_at(row, "rows"),
         (is_alike ? "" : count_at(row, "old_threads") + ", ") + count_at(row, "threads"),
         duration(row["old_seconds"]), duration(row["seconds"]), rounded(row["speedup"]),
         rounded(row["noise"]), word_at(row, "verdict")});
  }
  return table;
}

std::string machine_summary(const Json& machine, const Json& run) {
  return fmt::format("{}; {} rank{}; {}, Kokkos {} ({}), {}; {}",
                     word_at(machine, machine.at("device").is_null() ? "processor" : "device"),
                     count_at(run, "ranks"), run["ranks"] == 1 ? "" : "s",
                     word_at(machine, "compiler"), word_at(machine, "kokkos"),
                     word_at(run, "backend"), word_at(machine, "mpi"), word_at(machine, "date"));
}

std::vector<std::string> reasons_for_skipping(const Json& report) {
  std::map<std::string, std::vector<std::string>> kernels;
  for (const Json& entry : report.at("skipped")) {
    auto& names = kernels[word_at(entry, "reason")];
    const std::string name = word_at(entry, "name") +
                             (entry.at("implementation") == "coppice" ? "" : " by Kokkos Kernels");
    if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
  }
  std::vector<std::string> lines;
  lines.reserve(kernels.size());
  for (const auto& [reason, names] : kernels) {
    lines.push_back(fmt::format("left out at some sizes: {}: {}", fmt::join(names, ", "), reason));
  }
  return lines;
}

std::string machine_file(const Json& report) {
  const Json& limits = report.at("limits").at(0);
  const Json& machine = report.at("machine");
  const double ranks = number_at(report.at("run"), "ranks");
  const auto seconds = [&](const char* key) { return std::min(number_at(limits, key), 0.009); };
  const bool is_gpu = !machine.at("device").is_null();
  return fmt::format(
      "# Measured by coppice bench: {}.\nname = {}\n\n[device]\nkind = \"{}\"\n"
      "bandwidth = {:.3e}  # Of a rank with {} threads.\nlaunch = {:.3e}\nfence = "
      "{:.3e}\n\n[network]\n{}"
      "latency = {:.3e}\nbandwidth = {:.3e}\ngap = {:.3e}\ngpu_aware = {}\n",
      machine_summary(machine, report["run"]),
      Json(word_at(machine, is_gpu ? "device" : "processor")).dump(), is_gpu ? "gpu" : "cpu",
      number_at(limits, "bandwidth") / ranks, count_at(limits, "threads"), seconds("launch"),
      seconds("fence"),
      ranks > 1 ? ""
                : "# One rank sent these messages to itself. Measure a network on two machines.\n",
      seconds("message_latency"), std::max(number_at(limits, "message_bandwidth"), 1e6),
      seconds("message_gap"), report.at("run").value("gpu_aware", false));
}

}  // namespace coppice::bench
