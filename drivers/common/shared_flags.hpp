// The flags that several commands have.
#pragma once

#include <coppice/drivers/common/option_checks.hpp>
#include <coppice/drivers/common/options.hpp>

namespace coppice::drivers {

void add_common_options(CLI::App& command, Options& options);
void add_reading_option(CLI::App& command, Options& options);
void add_profile_option(CLI::App& command, Options& options);
void add_kernel_options(CLI::App& command, Options& options);
void add_method_options(CLI::App& command, Options& options);
void add_output_options(CLI::App& command, Options& options);
void add_forest_options(CLI::App& command, Options& options);
void add_step_options(CLI::App& command, Options& options);
void add_refining_options(CLI::App& command, Options& options);
void add_case(CLI::App& command, Options& options);
void add_case_options(CLI::App& command, Options& options);
void add_mesh_options(CLI::App& command, Options& options);
void add_goal_options(CLI::App& command, Options& options);
void add_flow_options(CLI::App& command, Options& options);
void add_list(CLI::App& command, const std::string& flag, std::vector<int>& list,
              const std::string& meaning, int most);

}  // namespace coppice::drivers
