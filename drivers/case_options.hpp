// A case, with what the command line gives in place of its own settings.
#pragma once

#include <coppice/drivers/case_file.hpp>
#include <coppice/drivers/command_line.hpp>

namespace coppice::drivers {

// Both throw Error, also if no mesh is named.
Case case_of(std::string_view text, const Options& options);
FlowCase flow_case_of(std::string_view text, const Options& options);

}  // namespace coppice::drivers
