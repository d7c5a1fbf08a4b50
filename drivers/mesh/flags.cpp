// The flags of `coppice mesh`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/mesh/command.hpp>

namespace coppice::drivers {

CLI::App* add_mesh(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("mesh", "Generate a mesh of a box, or of a part of it");
  command->footer(
      "Example:\n  coppice mesh --box -1,-1,-1,1,1,1 --size 0.1 --inside 'r - 0.9' --output "
      "ball.msh");
  command->add_option("--box", options.box, "The lowest corner and the highest, in 2-D or 3-D")
      ->required()
      ->delimiter(',')
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("X0,Y0[,Z0],X1,Y1[,Z1]");
  command->add_option("--size", options.size, "The length of the edges, as a formula")
      ->required()
      ->type_name("F");
  command->add_option("--inside", options.inside, "Mesh only the part where formula F is negative")
      ->type_name("F");
  add_output_options(*command, options);
  return command;
}

}  // namespace coppice::drivers
