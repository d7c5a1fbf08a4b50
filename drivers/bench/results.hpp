// A report of `coppice bench` in each of its forms; docs/bench.md describes them. None needs ranks.
#pragma once

#include <coppice/drivers/common/json.hpp>

#include <filesystem>

namespace coppice::bench {

/// Throws Error if the file is no such report.
drivers::Json read_bench_report(const std::filesystem::path& path);

/// The report's field `comparison`, for the kernels that both have.
drivers::Json compare_runs(const drivers::Json& earlier, const drivers::Json& later);

/// Texts in rows, the first of which has the headings.
struct Table {
  std::vector<std::vector<std::string>> rows;
  std::size_t text_columns;  ///< These come first. The others have numbers.

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string html() const;
};

Table limits_table(const drivers::Json& report);
Table kernels_table(const drivers::Json& report);
Table comparison_table(const drivers::Json& comparison);

/// One line on the processor or device, and the build.
std::string machine_summary(const drivers::Json& machine, const drivers::Json& run);

/// One line for each reason that kernels were left out.
std::vector<std::string> reasons_for_skipping(const drivers::Json& report);

std::string bench_page(const drivers::Json& report);

/// For `coppice predict`.
std::string machine_file(const drivers::Json& report);

}  // namespace coppice::bench
