#include <coppice/drivers/bench/command.hpp>
#include <coppice/drivers/common/failure.hpp>
#include <coppice/drivers/common/machine_load.hpp>
#include <coppice/drivers/common/messages.hpp>
#include <coppice/drivers/common/profile_table.hpp>
#include <coppice/drivers/common/signals.hpp>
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
#include <coppice/kernels/core/gpu_aware.hpp>
#include <coppice/kernels/core/runtime.hpp>

#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

namespace {

using coppice::Error;
using coppice::drivers::Options;

int run(const Options& options) {
  const coppice::Communicator comm;
  const coppice::drivers::Failure failure;
  try {
    coppice::drivers::watch_load(comm);
    if (const std::string& notice = coppice::detail::gpu_awareness().notice; !notice.empty())
      coppice::drivers::notify(comm, notice);
    std::optional<coppice::Profile> profile;
    if (options.profile) profile.emplace();
    switch (options.command) {
      case Options::Command::bad_usage: throw Error(options.message);
      case Options::Command::solve: run_solve(comm, options); break;
      case Options::Command::flow: run_flow(comm, options); break;
      case Options::Command::mesh: run_mesh(comm, options); break;
      case Options::Command::refine: run_refine(comm, options); break;
      case Options::Command::partition: run_partition(comm, options); break;
      case Options::Command::info: run_info(comm, options); break;
      case Options::Command::predict: run_predict(comm, options); break;
      case Options::Command::linsolve: run_linsolve(comm, options); break;
      case Options::Command::bench: run_bench(comm, options); break;
      case Options::Command::selftest: run_selftest(comm, options); break;
      case Options::Command::scale: break;
      case Options::Command::help:
        if (comm.rank() == 0) std::fputs(options.message.c_str(), stdout);
    }
    if (profile) coppice::drivers::print_profile(comm, *profile);
    comm.together([] {
      if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
      throw Error("standard output could not be written; send it to a disk that has room",
                  Error::Kind::system);
    });
    return 0;
  } catch (const std::exception& error) {
    return failure.end(error);
  }
}

bool is_lone_process() {
  const auto names = {"PMIX_RANK", "PMI_RANK", "PMI_FD"};
  return std::none_of(names.begin(), names.end(),
                      [](const char* name) { return std::getenv(name) != nullptr; });
}

// Started without mpirun, Open MPI would launch a helper process that is never used. Without that
// helper, all such runs share one folder of temporary files, and the first to end removes it from
// under the others' output. So each names its own, which Open MPI makes and removes.
void isolate_lone_process() {
  std::string base = "/tmp";
  for (const char* name : {"TMP", "TEMP", "TMPDIR", "OMPI_MCA_orte_tmpdir_base"}) {
    if (const char* value = std::getenv(name); value != nullptr && *value != 0) base = value;
  }
  const std::string folder =
      base + "/coppice." + std::to_string(getpid()) + "." + std::to_string(std::random_device()());
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_top_session_dir", folder.c_str(), 0);
}

// Only a command that works in steps has a last result to write. Open MPI's mpirun passes Ctrl-C on
// as SIGTERM.
std::vector<int> signals_to_catch(const Options& options) {
  using Command = Options::Command;
  const Command command = options.command;
  if (command != Command::solve && command != Command::flow && command != Command::refine &&
      command != Command::partition) {
    return {};
  }
  if (options.checkpoint) return {SIGINT, SIGTERM, SIGUSR1};
  return is_lone_process() ? std::vector{SIGINT} : std::vector{SIGINT, SIGTERM};
}

int run_process(const Options& options) {
  if (is_lone_process()) isolate_lone_process();
  const coppice::Runtime runtime(options.threads);
  return run(options);
}

int run_without_ranks(const Options& options) {
  try {
    if (options.command == Options::Command::bench) return sweep_bench(options, run_process);
    run_scale(options);
    return 0;
  } catch (const std::exception& error) {
    return coppice::drivers::report_failure(error);
  }
}

}  // namespace

int main(int argc, char** argv) {
  coppice::Runtime::keep_freed_memory();
  const Options options = coppice::drivers::parse_command_line(argc, argv);
  coppice::drivers::catch_signals(signals_to_catch(options));
  const bool starts_processes = options.command == Options::Command::scale ||
                                (options.command == Options::Command::bench && is_lone_process());
  return starts_processes ? run_without_ranks(options) : run_process(options);
}
