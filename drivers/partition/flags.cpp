// The flags of `coppice partition`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/partition/command.hpp>

namespace coppice::drivers {

CLI::App* add_partition(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("partition", "Divide a mesh into parts, and judge them");
  command->footer(
      "The mesh is refined first if --steps, --uniform, --surface or --where is given.\n\n"
      "Example:\n  coppice partition examples/plate.msh --parts 16 --steps 3 --compare");
  add_mesh_options(*command, options);
  command->add_option("--parts", options.parts, "The number of parts, whatever that of the ranks")
      ->required()
      ->transform(a_count(1, max_parts))
      ->type_name("K");
  command->add_flag("--compare", options.compare, "One row for every partitioner");
  command->add_option("--weight", options.weight, "A cell's weight, as a formula at its centroid")
      ->type_name("F");
  command
      ->add_option(
          "--tolerance", options.tolerance,
          "The imbalance that itb, additive, metis and smoothing may leave (default: 1.03)")
      ->check(number_in(1, 2, false, "a number from 1 to 2"))
      ->type_name("X");
  command->add_option("--start", options.start, "An earlier partition of the input mesh")
      ->type_name("FILE.part");
  return command;
}

}  // namespace coppice::drivers
