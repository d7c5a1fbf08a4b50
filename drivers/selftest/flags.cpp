// The flags of `coppice selftest`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/selftest/command.hpp>

namespace coppice::drivers {

CLI::App* add_selftest(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand(
      "selftest", "Check kernels and messages against known answers, on your ranks and devices");
  command->footer("Example:\n  mpirun -n 2 coppice selftest");
  add_common_options(*command, options);
  return command;
}

}  // namespace coppice::drivers
