// The flags of `coppice refine`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/refine/command.hpp>

namespace coppice::drivers {

CLI::App* add_refine(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("refine", "Refine a mesh and write it");
  command->footer(
      "Without --surface, --where, --size or --optimize, refinement is uniform. The default is one "
      "step.\n\n"
      "Example:\n  coppice refine examples/fichera.msh --surface 'r - 0.5' --steps 12 --output "
      "fine.msh");
  add_mesh_options(*command, options);
  for (CLI::Option* remeshing :
       {command
            ->add_option("--size", options.size,
                         "Collapse, split and swap edges until their lengths follow formula F")
            ->type_name("F"),
        command->add_flag("--optimize", options.optimize,
                          "Only improve the shapes of the cells")}) {
    remeshing->excludes("--steps", "--uniform", "--surface", "--where", "--refinement");
  }
  command
      ->add_flag("--over-refine", options.over_refine,
                 "Split a cell's longer edges with one that is too long")
      ->needs("--size");
  command
      ->add_option("--feature-angle", options.feature_angle,
                   "With either, a surface that bends more keeps a ridge (default: 40)")
      ->check(number_in(0, 89, false, "a number of degrees from 0 to 89"))
      ->type_name("A");
  command
      ->add_option("--shape", options.shapes,
                   "With either, a boundary's vertices move to where F is 0; repeatable")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("NAME=F");
  return command;
}

}  // namespace coppice::drivers
