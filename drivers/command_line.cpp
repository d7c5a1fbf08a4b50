// From the arguments to the options of one command.
#include <coppice/drivers/bench/command.hpp>
#include <coppice/drivers/common/option_checks.hpp>
#include <coppice/drivers/flow/command.hpp>
#include <coppice/drivers/info/command.hpp>
#include <coppice/drivers/linsolve/command.hpp>
#include <coppice/drivers/mesh/command.hpp>
#include <coppice/drivers/partition/command.hpp>
#include <coppice/drivers/predict/command.hpp>
#include <coppice/drivers/refine/command.hpp>
#include <coppice/drivers/scale/command.hpp>
#include <coppice/drivers/selftest/command.hpp>
#include <coppice/drivers/solve/command.hpp>

namespace coppice::drivers {

Options parse_command_line(int argc, const char* const* argv) {
  Options options;
  CLI::App app("Coppice: parallel adaptive finite elements on triangles and tetrahedra", "coppice");
  app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  app.set_version_flag("--version", "coppice " COPPICE_VERSION);
  app.footer("Example:\n  coppice solve examples/lshape.toml --output lshape.png");
  app.require_subcommand(0, 1);
  const std::map<Options::Command, CLI::App*> commands = {
      {Options::Command::solve, add_solve(app, options)},
      {Options::Command::flow, add_flow(app, options)},
      {Options::Command::mesh, add_mesh(app, options)},
      {Options::Command::refine, add_refine(app, options)},
      {Options::Command::partition, add_partition(app, options)},
      {Options::Command::info, add_info(app, options)},
      {Options::Command::scale, add_scale(app, options)},
      {Options::Command::predict, add_predict(app, options)},
      {Options::Command::linsolve, add_linsolve(app, options)},
      {Options::Command::bench, add_bench(app, options)},
      {Options::Command::selftest, add_selftest(app, options)}};
  try {
    app.parse(argc, argv);
    if (app.get_subcommands().empty())
      throw CLI::RequiredError(
          "A command (solve, flow, mesh, refine, partition, info, scale, predict, linsolve, bench "
          "or "
          "selftest)");
    for (const auto& [command, parser] : commands) {
      if (parser->parsed()) options.command = command;
    }
    options.study.passed = commands.at(Options::Command::scale)->remaining();
  } catch (const CLI::CallForHelp&) {
    options.message = app.help();
  } catch (const CLI::CallForVersion& version) {
    options.message = fmt::format("{}\n", version.what());
  } catch (const CLI::ParseError& error) {
    const auto chosen = app.get_subcommands();
    const std::string command = chosen.empty() ? "" : " " + chosen[0]->get_name();
    options.command = Options::Command::bad_usage;
    options.message = fmt::format("{}; see 'coppice{} --help'", error.what(), command);
  }
  return options;
}

}  // namespace coppice::drivers
