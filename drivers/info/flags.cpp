// The flags of `coppice info`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/info/command.hpp>

namespace coppice::drivers {

CLI::App* add_info(CLI::App& app, Options& options) {
  CLI::App* command =
      app.add_subcommand("info", "Check a mesh, and show its counts, tags and shapes");
  command->footer("Example:\n  coppice info examples/plate.msh");
  command->add_option("mesh", options.input, "The mesh file")->required()->type_name("MESH");
  add_common_options(*command, options);
  add_reading_option(*command, options);
  return command;
}

}  // namespace coppice::drivers
