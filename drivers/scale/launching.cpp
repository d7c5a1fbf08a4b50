#include <coppice/drivers/scale/launching.hpp>

#include <coppice/drivers/common/signals.hpp>
#include <coppice/mesh/io/local_files.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <set>

namespace coppice::drivers {
namespace {

namespace fs = std::filesystem;

// Open MPI refuses more ranks than cores, and binds a rank to one core whatever its threads. Other
// launchers ignore these, and the user's own settings win.
std::string environment_for(const StudyPoint& point) {
  std::string text;
  const auto suggest = [&](std::string_view name, std::string_view value) {
    text += fmt::format("export {0}=\"${{{0}-{1}}}\"\n", name, value);
  };
  suggest("OMPI_MCA_rmaps_base_oversubscribe", "1");
  suggest("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
  if (point.threads > 1) {
    suggest("OMPI_MCA_hwloc_base_binding_policy", "none");
    suggest("PRTE_MCA_hwloc_default_binding_policy", "none");
  }
  return text;
}

fs::path log_of(const Launch& launch) {
  return fs::path(launch.report).replace_extension(".log");
}

std::string logged(const Launch& launch) {
  return fmt::format("{} </dev/null >{} 2>&1\n", launch.command,
                     shell_word(log_of(launch).string()));
}

// Unlike std::system, this lets Ctrl-C end the study.
int exit_status_of(std::string script) {
  std::string shell = "/bin/sh";
  std::string flag = "-c";
  const std::array<char*, 4> arguments = {shell.data(), flag.data(), script.data(), nullptr};
  pid_t child = 0;
  if (posix_spawn(&child, shell.c_str(), nullptr, nullptr, arguments.data(), environ) != 0) {
    throw Error("/bin/sh could not be started; free some memory or processes", Error::Kind::system);
  }
  const int status = wait_through_signals(child);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

// Coppice's own message, or else how the launcher's begins.
std::string error_in(const fs::path& log) {
  if (std::error_code failure; !fs::exists(log, failure)) return "the shell refused the launcher";
  const std::string text = detail::read_local_file(log, "log");
  constexpr std::string_view mark = "coppice: error: ";
  std::size_t at = text.find(mark);
  if (at == std::string::npos) {
    return detail::printable(
        text.substr(std::min(text.find_first_not_of("-\n"), text.size()), 700));
  }
  at += mark.size();
  return detail::printable(text.substr(at, text.find('\n', at) - at));
}

void write_script(const fs::path& path, const std::string& text) {
  detail::write_local_file(path, "#!/bin/sh\n" + text);
  std::error_code ignored;
  fs::permissions(path, fs::perms::owner_exec, fs::perm_options::add, ignored);
}

}  // namespace

void run_jobs(const std::vector<Job>& jobs) {
  std::set<std::string> failed;
  for (std::size_t repeat = 0; repeat < jobs.front().launches.size(); ++repeat) {
    for (const Job& job : jobs) {
      if (repeat >= job.launches.size() || failed.count(job.name) > 0) continue;
      const Launch& launch = job.launches[repeat];
      const auto start = std::chrono::steady_clock::now();
      const int status = exit_status_of(environment_for(job.point) + logged(launch));
      const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
      if (status == 0) {
        fmt::print(stderr, "{}, run {} of {}: {:.1f} s\n", job.name, repeat + 1,
                   job.launches.size(), seconds.count());
        continue;
      }
      const std::string message =
          fmt::format("{} ended with status {}: {} (see {})", job.name, status,
                      error_in(log_of(launch)), log_of(launch).string());
      if (repeat == 0 && &job == jobs.data()) {
        throw Error(message, status == 3 ? Error::Kind::limit : Error::Kind::input);
      }
      fmt::print(stderr, "coppice: note: {}\n", message);
      failed.insert(job.name);
    }
  }
}

fs::path write_slurm_scripts(const std::vector<Job>& jobs, const StudyOptions& study) {
  std::string submit = "set -e\ncd \"$(dirname \"$0\")\"\n";
  for (const Job& job : jobs) {
    std::string text = fmt::format(
        "#SBATCH --job-name=coppice-{}\n#SBATCH --ntasks={}\n#SBATCH --cpus-per-task={}\n",
        job.name, job.point.ranks, job.point.threads);
    // A rank that sees only its own GPU cannot open the memory of its neighbours' on the node.
    if (!study.no_gpus) text += "#SBATCH --gpus-per-task=1\n#SBATCH --gpu-bind=none\n";
    for (const std::string& option : study.sbatch) {
      text += fmt::format("#SBATCH {}\n", detail::printable(option));
    }
    text += fmt::format("set -e\ncd {}\n{}", shell_word(fs::current_path().string()),
                        environment_for(job.point));
    for (const Launch& launch : job.launches) text += logged(launch);
    write_script(fs::path(study.folder) / (job.name + ".sh"), text);
    submit += fmt::format("sbatch \"$@\" {}.sh\n", job.name);
  }
  fs::path path = fs::path(study.folder) / "submit.sh";
  write_script(path, submit);
  return path;
}

}  // namespace coppice::drivers
