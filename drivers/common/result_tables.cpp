#include <coppice/drivers/common/result_tables.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::drivers {
namespace {

constexpr std::size_t most_probe_columns = 6;
constexpr std::size_t most_shown_names = 20;
constexpr std::size_t value_width = 13;

using Labelled = std::vector<std::pair<std::string, double>>;

void add_components(const std::string& label, const std::vector<double>& values, Labelled& rows) {
  constexpr std::array tensor = {"_xx", "_yy", "_zz", "_xy", "_yz", "_xz"};
  constexpr std::array vector = {"_x", "_y", "_z"};
  for (std::size_t c = 0; c < values.size(); ++c) {
    const char* suffix = values.size() == 1 ? "" : values.size() == 6 ? tensor[c] : vector[c % 3];
    rows.emplace_back(label + suffix, values[c]);
  }
}

// With `is_brief`, it leaves out measures, and what is zero.
void add_rows(const char* kind, const NamedResults& results, bool is_brief, Labelled& rows) {
  std::size_t count = 0;
  for (const auto& [name, quantities] : results) {
    if (++count > most_shown_names) return;
    for (const auto& [quantity, values] : quantities) {
      const bool is_zero =
          std::all_of(values.begin(), values.end(), [](double x) { return x == 0; });
      if (!is_brief || (quantity != "measure" && !is_zero))
        add_components(fmt::format("{} {}: {}", kind, name, quantity), values, rows);
    }
  }
}

Labelled rows_of(const ResultColumn& column, bool is_last) {
  Labelled rows = column.overall;
  add_rows("probe", column.probes, false, rows);
  add_rows("boundary", column.boundaries, is_last, rows);
  return rows;
}

Json results_json(const NamedResults& results) {
  Json json = Json::object();
  for (const auto& [name, quantities] : results) {
    for (const auto& [quantity, values] : quantities)
      json[name][quantity] = values.size() == 1 ? Json(values[0]) : Json(values);
  }
  return json;
}

}  // namespace

void add_named_results(Json& json, const NamedResults& probes, const NamedResults& boundaries) {
  json["probes"] = results_json(probes);
  json["boundaries"] = results_json(boundaries);
}

void add_probe_columns(const NamedResults& probes, const std::vector<std::string>& quantities,
                       std::string& heading, std::string& row) {
  Labelled columns;
  for (const auto& [name, own] : probes) {
    for (const std::string& quantity : quantities) {
      if (own.count(quantity) > 0)
        add_components(fmt::format("{}.{}", name, quantity), own.at(quantity), columns);
    }
  }
  columns.resize(std::min(columns.size(), most_probe_columns));
  for (const auto& [label, value] : columns) {
    const std::size_t letters = std::max(label.size(), value_width);
    heading += fmt::format(" {:>{}}", label, letters);
    row += fmt::format(" {:{}.6g}", value, letters);
  }
}

void print_results(const std::vector<ResultColumn>& columns) {
  const Labelled last = rows_of(columns.back(), true);
  if (last.empty()) return;
  std::size_t letters = 0;
  for (const auto& row : last) letters = std::max(letters, row.first.size());
  std::vector<std::map<std::string, double>> values;
  fmt::print("\n{:<{}}", "results", letters);
  for (const ResultColumn& column : columns) {
    const Labelled rows = rows_of(column, false);
    values.emplace_back(rows.begin(), rows.end());
    fmt::print(" {:>{}}", fmt::format("step {}", column.step), value_width);
  }
  for (const auto& row : last) {
    fmt::print("\n{:<{}}", row.first, letters);
    for (const auto& own : values) {
      const auto found = own.find(row.first);
      fmt::print(" {:>{}}", found == own.end() ? "-" : fmt::format("{:.6g}", found->second),
                 value_width);
    }
  }
  if (std::max(columns.back().probes.size(), columns.back().boundaries.size()) > most_shown_names)
    fmt::print("\n--report has the other probes and boundaries");
  fmt::print("\n");
  std::fflush(stdout);
}

}  // namespace coppice::drivers
