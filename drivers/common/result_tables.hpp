// Probes, extremes and boundary integrals on the screen and in the report.
#pragma once

#include <coppice/drivers/common/json.hpp>
#include <coppice/mesh/input/probe.hpp>

namespace coppice::drivers {

/// Sets `probes` and `boundaries`. A quantity of one value is a number.
void add_named_results(Json& json, const NamedResults& probes, const NamedResults& boundaries);

/// Appends a column for each component of those quantities to a step's row, for the first probes.
void add_probe_columns(const NamedResults& probes, const std::vector<std::string>& quantities,
                       std::string& heading, std::string& row);

/// One step of the table that follows a run.
struct ResultColumn {
  int step;
  std::vector<std::pair<std::string, double>> overall;
  NamedResults probes;
  NamedResults boundaries;
};

/// A row for each value, and a column for each of the last steps.
void print_results(const std::vector<ResultColumn>& columns);

/// How many steps that is.
constexpr std::size_t shown_steps = 5;

}  // namespace coppice::drivers
