#include <coppice/drivers/common/failure.hpp>
#include <coppice/drivers/common/signals.hpp>
#include <coppice/drivers/flow/command.hpp>
#include <coppice/drivers/info/command.hpp>
#include <coppice/drivers/partition/command.hpp>
#include <coppice/drivers/predict/command.hpp>
#include <coppice/drivers/refine/command.hpp>
#include <coppice/drivers/scale/command.hpp>
#include <coppice/drivers/solve/command.hpp>
#include <coppice/kernels/core/runtime.hpp>

#include <unistd.h>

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
    switch (options.command) {
      case Options::Command::bad_usage: throw Error(options.message);
      case Options::Command::solve: run_solve(comm, options); break;
      case Options::Command::flow: run_flow(comm, options); break;
      case Options::Command::refine: run_refine(comm, options); break;
      case Options::Command::partition: run_partition(comm, options); break;
      case Options::Command::info: run_info(comm, options); break;
      case Options::Command::predict: run_predict(comm, options); break;
      case Options::Command::scale: break;
      case Options::Command::help:
        if (comm.rank() == 0) std::fputs(options.message.c_str(), stdout);
    }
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

// Started without mpirun, Open MPI would launch a helper process that is never used. Without that
// helper, all such runs share one folder of temporary files, and the first to end removes it from
// under the others' output. So each names its own, which Open MPI makes and removes.
void isolate_lone_process() {
  for (const char* name : {"PMIX_RANK", "PMI_RANK", "PMI_FD"}) {
    if (std::getenv(name) != nullptr) return;
  }
  std::string base = "/tmp";
  for (const char* name : {"TMP", "TEMP", "TMPDIR", "OMPI_MCA_orte_tmpdir_base"}) {
    if (const char* value = std::getenv(name); value != nullptr && *value != 0) base = value;
  }
  const std::string folder =
      base + "/coppice." + std::to_string(getpid()) + "." + std::to_string(std::random_device()());
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_top_session_dir", folder.c_str(), 0);
}

int run_without_ranks(const Options& options) {
  try {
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
  coppice::drivers::catch_signals(options.checkpoint.has_value());
  if (options.command == Options::Command::scale) return run_without_ranks(options);
  isolate_lone_process();
  const coppice::Runtime runtime(options.threads);
  return run(options);
}
