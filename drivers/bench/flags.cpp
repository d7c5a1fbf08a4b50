// The flags of `coppice bench`.
#include <coppice/drivers/bench/command.hpp>
#include <coppice/drivers/common/shared_flags.hpp>

namespace coppice::drivers {

CLI::App* add_bench(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("bench", "Measure this machine, and each kernel on it");
  command->footer("Example:\n  coppice bench --report bench.json --output bench.html");
  command
      ->add_option(
          "input", options.input,
          "A case, a mesh or a matrix (default: generated meshes); or a report to show again")
      ->type_name("FILE");
  command
      ->add_option("--filter", options.bench.filter,
                   "Only the kernels whose NAME/INPUT/IMPLEMENTATION matches")
      ->type_name("REGEX");
  add_list(*command, "--size", options.bench.sizes, "Rows, roughly (default: 4000,40000,1200000)",
           2'000'000'000);
  add_list(*command, "--threads", options.bench.threads,
           "Threads on each rank; under mpirun only one count (default: 1 and all)", 512);
  command->add_option("--compare", options.bench.compare, "Set an earlier report beside this run")
      ->type_name("OLD.json");
  command->add_option("--report", options.report, "Write all figures as JSON")->type_name("FILE");
  command
      ->add_option("-o,--output", options.outputs,
                   "Write a page (.html), a machine file for predict (.toml), or .json; repeatable")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("FILE");
  command->callback([&options] {
    if (options.bench.threads.size() == 1) options.threads = options.bench.threads[0];
  });
  return command;
}

}  // namespace coppice::drivers
