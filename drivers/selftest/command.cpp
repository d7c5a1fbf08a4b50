#include <coppice/drivers/selftest/command.hpp>

#include <coppice/drivers/common/report_json.hpp>
#include <coppice/drivers/selftest/self_tests.hpp>
#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/kernels/core/runtime.hpp>
#include <coppice/mesh/io/files.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

// Empty if it passes.
std::string failure_of(const Communicator& comm, const SelfTest& test) {
  try {
    const int wrong = comm.sum(test.passes() ? 0 : 1);
    return wrong == 0 ? "" : fmt::format("a wrong result on {} of {} ranks", wrong, comm.size());
  } catch (const Error& error) {
    if (!detail::have_all_failed(comm)) throw;
    return error.what();
  }
}

}  // namespace

// A test's name is shown before it runs, since a faulty MPI or device may crash or hang in it.
void run_selftest(const Communicator& comm, const Options& options) {
  Timers timers;
  if (options.report) const detail::OutputFile trial(comm, *options.report);
  const auto show = [&](const std::string& text) {
    if (comm.rank() != 0) return;
    std::fputs(text.c_str(), stdout);
    std::fflush(stdout);
  };
  SelfTests tests;
  add_message_tests(comm, tests);
  add_kernel_tests<2>(comm, tests);
  add_kernel_tests<3>(comm, tests);
  add_run_tests<2>(comm, tests);
  add_run_tests<3>(comm, tests);
  show(fmt::format("{} on {} ranks of {} threads; GPU-aware MPI is {}\n", Runtime::backend(),
                   comm.size(), Runtime::threads(), Runtime::is_gpu_aware() ? "on" : "off"));

  Json results = Json::array();
  int failed = 0;
  for (SelfTest& test : tests) {
    show(fmt::format("{:<46}", test.name));
    const std::string failure = timers.time(Phase::verify, [&] { return failure_of(comm, test); });
    test.passes = {};  // Frees its mesh.
    show(failure.empty() ? "ok\n" : "FAILED: " + failure + "\n");
    results.push_back({{"name", test.name}, {"passed", failure.empty()}, {"failure", failure}});
    failed += static_cast<int>(!failure.empty());
  }
  if (options.report) {
    Json report = start_report(comm);
    report["tests"] = results;
    finish_report(comm, *options.report, report, comm.traffic(), timers);
  }
  if (failed > 0) {
    throw Error(fmt::format("{} of {} tests failed, so do not trust this build on this machine; if "
                            "those of messages did, try COPPICE_GPU_AWARE_MPI=off",
                            failed, tests.size()),
                Error::Kind::system);
  }
  show(fmt::format("all {} tests passed in {:.1f} s\n", tests.size(), timers.total()));
}

}  // namespace coppice::drivers
