#include <coppice/drivers/bench/command.hpp>

#include <coppice/drivers/bench/measurement.hpp>
#include <coppice/drivers/bench/results.hpp>
#include <coppice/drivers/common/machine_load.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/signals.hpp>
#include <coppice/kernels/sparse/sparse_options.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <csignal>
#include <map>
#include <set>

namespace coppice::drivers {
namespace {

// The files of one run, which have been checked before it.
struct BenchFiles {
  using Format = std::string (*)(const Json&);

  std::vector<std::pair<std::string, Format>> outputs;
  std::optional<Json> earlier;

  explicit BenchFiles(const Options& options) {
    const std::map<std::string, Format> formats = {
        {".html", bench::bench_page}, {".json", json_text}, {".toml", bench::machine_file}};
    std::vector<std::string> written = options.outputs;
    for (const std::string& path : written) {
      const auto format = formats.find(detail::ending_of(path));
      if (format == formats.end()) {
        throw Error(path + ": bench has no such format; end the name in .html, .json or .toml");
      }
      outputs.emplace_back(path, format->second);
    }
    if (options.report) outputs.emplace_back(written.emplace_back(*options.report), json_text);
    check_distinct(written, {options.input, options.bench.compare.value_or("")});
    for (const std::string& path : written) const detail::Draft trial(path);
    if (options.bench.compare) earlier = bench::read_bench_report(*options.bench.compare);
  }

  void publish(Json report) const {
    if (earlier) report["comparison"] = bench::compare_runs(*earlier, report);
    for (const auto& [path, format] : outputs) detail::write_local_file(path, format(report));
    fmt::print(
        "{}\n\n{}\n{}", bench::machine_summary(report["machine"], report["run"]),
        bench::limits_table(report).text(),
        (earlier ? bench::comparison_table(report["comparison"]) : bench::kernels_table(report))
            .text());
    std::vector<std::string> notes = bench::reasons_for_skipping(report);
    if (!is_available(Kernels::kokkos_kernels))
      notes.emplace_back("this build has no Kokkos Kernels to compare with");
    if (earlier && report["comparison"]["kernels"].empty()) {
      notes.emplace_back(
          "the two runs have no kernel in common; give both the same input, --size and --filter");
    }
    std::fflush(stdout);
    for (const std::string& note : notes) fmt::print(stderr, "coppice: note: {}\n", note);
    bool is_wrong = false;
    for (const Json& warning : report["warnings"]) {
      fmt::print(stderr, "coppice: warning: {}\n",
                 detail::printable(warning["text"].get<std::string>()));
      is_wrong = is_wrong || warning.value("kind", Json()) == "wrong_result";
    }
    if (is_wrong)
      throw Error("some kernels failed their checks; see the warnings", Error::Kind::system);
  }
};

bool shows_a_report(const Options& options) {
  return detail::ending_of(options.input) == ".json";
}

void add_doubts(Json& report) {
  const Json& machine = report["machine"];
  const double load = machine["load"];
  std::string text;
  if (report["run"]["oversubscribed"] == true) {
    text = fmt::format("{} threads on each rank outnumber their cores; use fewer",
                       report["run"]["threads"].get<int>());
  } else if (spoils_times(load, machine["cores"])) {
    text = fmt::format(
        "other work took {:.1f} cores, so the times may be too long; repeat the run on an idle "
        "machine",
        load);
  }
  if (!text.empty()) report["warnings"].push_back({{"kind", "load"}, {"text", text}});
}

// Returns its exit status, and sets what it has written.
int run_child(Options options, const std::function<int(const Options&)>& run_process,
              std::string& text) {
  std::array<int, 2> ends{};
  std::fflush(nullptr);
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child < 0)
    throw Error("no process could be started; free some memory or processes", Error::Kind::system);
  close(ends[child == 0 ? 0 : 1]);
  if (child == 0) {
#ifdef __linux__
    prctl(PR_SET_PDEATHSIG, SIGTERM);
#endif
    options.bench.pipe = ends[1];
    std::exit(run_process(options));
  }
  std::array<char, 4096> block{};
  for (ssize_t count = 0; (count = ::read(ends[0], block.data(), block.size())) != 0;) {
    if (count > 0) text.append(block.data(), count);
    if (count < 0 && errno != EINTR) break;
  }
  close(ends[0]);
  const int status = wait_through_signals(child);
  if (WIFEXITED(status)) return WEXITSTATUS(status);
  throw Error(fmt::format("the measurement was ended by signal {}; if memory ran out, lower --size",
                          WTERMSIG(status)),
              Error::Kind::system);
}

}  // namespace

void run_bench(const Communicator& comm, const Options& options) {
  if (options.bench.pipe) {
    Json report = bench::measure_suite(comm, options);
    add_doubts(report);
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> parent(fdopen(*options.bench.pipe, "w"),
                                                                 std::fclose);
    std::fputs(json_text(report).c_str(), parent.get());
    return;
  }
  if (options.bench.threads.size() > 1) {
    throw Error(
        "under mpirun, bench takes one count of --threads; run it once for each, and --compare "
        "them");
  }
  std::optional<BenchFiles> files;
  std::optional<Json> report;
  comm.together([&] {
    if (comm.rank() != 0) return;
    files.emplace(options);
    if (shows_a_report(options)) report = bench::read_bench_report(options.input);
  });
  if (!shows_a_report(options)) {
    bench::check_filter(options);
    add_doubts(report.emplace(bench::measure_suite(comm, options)));
  }
  comm.together([&] {
    if (files && report) files->publish(*report);
  });
}

int sweep_bench(const Options& options, const std::function<int(const Options&)>& run_process) {
  if (shows_a_report(options)) return run_process(options);
  const BenchFiles files(options);
  bench::check_filter(options);
  // The most come first, and stand for the machine. 0 is the default.
  std::set<int, std::greater<>> counts(options.bench.threads.begin(), options.bench.threads.end());
  if (counts.empty()) counts = {0};
  Json report;
  while (!counts.empty()) {
    Options one = options;
    one.threads = counts.extract(counts.begin()).value();
    std::string text;
    if (const int status = run_child(one, run_process, text); status != 0) return status;
    const Json part = Json::parse(text);
    if (one.threads == 0 && part["run"]["threads"] > 1 && part["machine"]["device"].is_null())
      counts = {1};
    if (report.is_null()) {
      report = part;
      continue;
    }
    for (const char* list : {"limits", "kernels", "skipped", "warnings"}) {
      report[list].insert(report[list].end(), part[list].begin(), part[list].end());
    }
  }
  files.publish(report);
  return 0;
}

}  // namespace coppice::drivers
