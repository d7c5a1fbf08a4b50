// From the options of `coppice scale` to the commands that it starts.
#include <coppice/drivers/cases/case_options.hpp>
#include <coppice/drivers/predict/machine_file.hpp>
#include <coppice/drivers/scale/plan.hpp>
#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/local_files.hpp>

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <set>

namespace coppice::drivers {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

std::string replaced(std::string text, std::string_view old, const std::string& replacement) {
  for (std::size_t at = 0; (at = text.find(old, at)) != std::string::npos;
       at += replacement.size()) {
    text.replace(at, old.size(), replacement);
  }
  return text;
}

std::string with_counts(const std::string& launcher) {
  if (launcher.find("{ranks}") != std::string::npos) return launcher;
  // Since Slurm 22.05, srun may not take the cores of a task from the job.
  const bool is_srun = fs::path(launcher.substr(0, launcher.find(' '))).filename() == "srun";
  return launcher + (is_srun ? " --ntasks={ranks} --cpus-per-task={threads}" : " -n {ranks}");
}

std::string command_for(const std::string& launcher, const StudyPoint& point, const Words& words) {
  std::string line = replaced(replaced(launcher, "{ranks}", std::to_string(point.ranks)),
                              "{threads}", std::to_string(point.threads));
  line += " " + shell_word(fs::read_symlink("/proc/self/exe").string());
  for (const std::string& word : words) line += " " + shell_word(word);
  return line;
}

// The powers of two that this process has cores for.
std::vector<int> default_ranks(int threads) {
  cpu_set_t cores;
  const int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  std::vector<int> ranks = {1};
  while (2 * ranks.back() * threads <= count) ranks.push_back(2 * ranks.back());
  return ranks;
}

std::vector<StudyPoint> points_of(const StudyOptions& study) {
  if (study.ranks.empty() && study.slurm) {
    throw Error("--slurm needs the sizes of the jobs; add --ranks, as in --ranks 1,2,4,8");
  }
  std::vector<StudyPoint> points;
  for (const int threads : std::set<int>(study.threads.begin(), study.threads.end())) {
    const std::vector<int> list = study.ranks.empty() ? default_ranks(threads) : study.ranks;
    for (const int ranks : std::set<int>(list.begin(), list.end()))
      points.push_back({ranks, threads});
  }
  std::stable_sort(points.begin(), points.end(), [](const StudyPoint& a, const StudyPoint& b) {
    return a.ranks * a.threads < b.ranks * b.threads;
  });
  return points;
}

Options checked_run(const Words& words) {
  std::vector<const char*> arguments = {"coppice"};
  for (const std::string& word : words) arguments.push_back(word.c_str());
  Options run = parse_command_line(static_cast<int>(arguments.size()), arguments.data());
  if (run.command == Options::Command::bad_usage) {
    throw Error(fmt::format("the runs of 'coppice {}' would fail: {}", words[0], run.message));
  }
  if (run.checkpoint || run.restart) {
    throw Error("the runs of a study start anew each time; leave out --checkpoint and --restart");
  }
  return run;
}

// The limit on the unknowns of a solve, or on the cells of a flow.
struct Size {
  std::string flag;
  std::optional<std::int64_t> limit;
};

Size size_of(const std::string& text, const Options& run) {
  if (run.command == Options::Command::flow) {
    return {"--max-cells", flow_case_of(text, run).options.max_cells};
  }
  const AdaptOptions adapt = case_of(text, run).adapt;
  if (adapt.max_dofs || adapt.tol || adapt.relative_tol || adapt.steps)
    return {"--max-dofs", adapt.max_dofs};
  return {"--max-dofs", AdaptOptions::default_max_dofs};
}

// One rank makes the model's mesh, so a large one is extrapolated from a small one.
Words prediction_words(const Options& options, const Options& run, const Size& size) {
  const std::int64_t most = run.command == Options::Command::flow ? 200'000 : 1'000'000;
  Words words = {"predict", options.input, "--machine", options.machine.value_or("")};
  const auto pass = [&](const std::string& flag, const auto& value) {
    if (value) words.insert(words.end(), {flag, fmt::to_string(*value)});
  };
  pass("--mesh", run.mesh);
  pass("--refinement", run.refinement);
  pass("--partitioner", run.partitioner);
  pass("--root-order", run.root_order);
  pass("--smooth", run.smooth);
  pass("--tol", run.tol);
  pass("--relative-tol", run.relative_tol);
  pass("--steps", run.steps);
  pass("--end", run.end);
  pass("--max-level", run.max_level);
  pass("--degree", run.degree);
  pass(size.flag, std::optional(std::min(most, size.limit.value_or(most))));
  if (options.weak || size.limit > most) pass("--target", size.limit);
  if (options.weak) words.emplace_back("--weak");
  if (run.uniform) words.emplace_back("--uniform");
  return words;
}

}  // namespace

std::string shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("-_./,=+:").find(letter) != std::string::npos;
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), is_plain)) return text;
  return "'" + replaced(text, "'", "'\\''") + "'";
}

Schedule make_schedule(const Options& options) {
  if (options.input.empty()) throw Error("no case is named; see 'coppice scale --help'");
  const StudyOptions& study = options.study;
  const std::string text = detail::read_local_file(options.input, "case file", most_case_bytes);
  const bool is_flow = is_flow_case(text, options.input);
  Words words = {is_flow ? "flow" : "solve", options.input};
  words.insert(words.end(), study.passed.begin(), study.passed.end());
  const Options run = checked_run(words);
  const Size size = size_of(text, run);
  if (options.weak && !size.limit) {
    throw Error("a weak study needs the unknowns for one core; add --max-dofs");
  }
  if (options.machine) read_machine(*options.machine);

  const std::string launcher =
      with_counts(study.launcher.value_or(study.slurm ? "srun" : "mpirun"));
  Schedule schedule{{options.input, is_flow, options.weak, study.repeats, launcher,
                     points_of(study), options.machine.has_value()},
                    {}};
  const auto launch = [&](const StudyPoint& point, Words own, const fs::path& report) {
    own.insert(own.end(),
               {"--threads", std::to_string(point.threads), "--report", report.string()});
    return Launch{command_for(launcher, point, own), report};
  };
  for (const StudyPoint& point : schedule.plan.points) {
    Words own = words;
    if (options.weak) {
      const double cores = 1.0 * point.ranks * point.threads;
      own.insert(own.end(), {size.flag, fmt::format("{:.0f}", cores * size.limit.value_or(0))});
    }
    Job& job = schedule.jobs.emplace_back(Job{point.name(), point, {}});
    for (int repeat = 0; repeat < study.repeats; ++repeat) {
      job.launches.push_back(launch(point, own, report_path(study.folder, point, repeat)));
    }
  }
  if (options.machine) {
    const StudyPoint alone{1, 1};
    schedule.jobs.push_back(
        {"prediction",
         alone,
         {launch(alone, prediction_words(options, run, size), prediction_path(study.folder))}});
  }
  return schedule;
}

}  // namespace coppice::drivers
