// The flags of `coppice predict`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/predict/command.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

namespace coppice::drivers {

CLI::App* add_predict(CLI::App& app, Options& options) {
  CLI::App* command =
      app.add_subcommand("predict", "Predict each solver's efficiency and time on another machine");
  command->footer(
      "Under mpirun, it also sets the model beside a real run on those ranks.\n\n"
      "Example:\n  coppice predict examples/lshape.toml --machine examples/machines/gpu.toml "
      "--weak");
  add_case(*command, options);
  command->add_option("--machine", options.machine, "Its network and device")
      ->type_name("FILE.toml");
  add_list(*command, "--parts", options.part_counts, "The ranks (default: 2, 4, ... 4096)",
           1 << 16);
  command->add_option("--target", options.target, "Extrapolate to N unknowns, or cells of a flow")
      ->transform(a_size())
      ->type_name("N");
  command->add_flag("--weak", options.weak, "That size is each rank's");
  command->add_option("--delay", options.delay, "Add this to the latency, and to the real run's")
      ->check(CLI::Range(0.0, 0.01))
      ->type_name("SECONDS");
  add_choice(*command, "--cycle", options.cycle,
             "The levels of multigrid (default: global, where that suits)", cycle_names);
  for (const char* flag : {"--parts", "--target", "--weak", "--delay"})
    command->get_option(flag)->needs("--machine");
  add_goal_options(*command, options);
  add_step_options(*command, options);
  add_flow_options(*command, options);
  add_method_options(*command, options);
  add_common_options(*command, options);
  return command;
}

}  // namespace coppice::drivers
