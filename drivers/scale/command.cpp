#include <coppice/drivers/scale/command.hpp>

#include <coppice/drivers/scale/launching.hpp>
#include <coppice/drivers/scale/study.hpp>
#include <coppice/mesh/io/local_files.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <cstdlib>

namespace coppice::drivers {
namespace {

namespace fs = std::filesystem;
using Format = std::string (*)(const Json&);
using Outputs = std::vector<std::pair<fs::path, Format>>;

void refuse_launcher() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (std::getenv(name) == nullptr) continue;
    throw Error("scale starts the ranks itself; run it without mpirun, and give it --ranks");
  }
}

Outputs outputs_of(const Options& options) {
  const fs::path folder = options.study.folder;
  Outputs outputs = {{folder / "study.json", json_text},
                     {folder / "study.csv", study_csv},
                     {folder / "study.html", study_page}};
  const Outputs own = outputs;
  if (options.report) outputs.emplace_back(*options.report, json_text);
  for (const fs::path path : options.outputs) {
    const auto same = std::find_if(own.begin(), own.end(), [&](const auto& output) {
      return output.first.extension() == path.extension();
    });
    if (same == own.end()) {
      throw Error(path.string() + ": a study has no such format; end it in .html, .csv or .json");
    }
    outputs.emplace_back(path, same->second);
  }
  return outputs;
}

void check_outputs(const Outputs& outputs, const Options& options) {
  const std::array<fs::path, 3> inputs = {options.input, options.machine.value_or(""),
                                          fs::path(options.study.folder) / "plan.json"};
  for (const auto& output : outputs) {
    for (const fs::path& input : inputs) {
      std::error_code failure;
      if (!fs::equivalent(output.first, input, failure)) continue;
      throw Error(output.first.string() + ": the study reads that file; choose another name");
    }
    const detail::Draft trial(output.first);
  }
}

// Reports took machine time, and jobs may be waiting to write more.
void start_folder(const fs::path& folder) {
  std::error_code failure;
  bool is_taken = fs::exists(folder / "submit.sh", failure);
  for (const auto& entry : fs::directory_iterator(folder / "runs", failure)) {
    is_taken = is_taken || entry.path().extension() == ".json";
  }
  if (is_taken) {
    throw Error(
        folder.string() +
        ": there is a study here already; remove it, choose another --folder, or --gather it");
  }
  fs::create_directories(folder / "runs", failure);
  if (failure) detail::refuse_unwritten(folder.string(), Error::Kind::input, failure.value());
}

void publish(const Json& study, const Outputs& outputs) {
  for (const auto& [path, format] : outputs) detail::write_local_file(path, format(study));
  fmt::print("{}The plots are in {}\n", study_table(study),
             detail::printable(outputs[2].first.string()));
  for (const Json& note : study["notes"]) {
    fmt::print(stderr, "coppice: note: {}\n", detail::printable(note.get<std::string>()));
  }
  for (const Json& warning : study["warnings"]) {
    fmt::print(stderr, "coppice: warning: {}\n", warning["text"].get<std::string>());
  }
  if (study["complete"] == true) return;
  throw Error(
      "the study is written, but lacks some runs; see their logs, or wait for their jobs and "
      "--gather again",
      Error::Kind::limit);
}

}  // namespace

void run_scale(const Options& options) {
  refuse_launcher();
  const fs::path folder = options.study.folder;
  const Outputs outputs = outputs_of(options);
  if (options.study.gather) {
    if (!options.study.passed.empty()) {
      throw Error(fmt::format("--gather starts no runs; leave out '{}'", options.study.passed[0]));
    }
    const Plan plan = Plan::load(folder);
    check_outputs(outputs, options);
    return publish(gather_study(plan, folder), outputs);
  }

  const Schedule schedule = make_schedule(options);
  start_folder(folder);
  schedule.plan.save(folder);
  check_outputs(outputs, options);
  if (options.study.slurm) {
    const fs::path submit = write_slurm_scripts(schedule.jobs, options.study);
    fmt::print(
        "Submit the {} jobs:\n  sh {}\nOnce they have run:\n  coppice scale --gather --folder {}\n",
        schedule.jobs.size(), shell_word(submit.string()), shell_word(folder.string()));
    return;
  }
  run_jobs(schedule.jobs);
  publish(gather_study(schedule.plan, folder), outputs);
}

}  // namespace coppice::drivers
