#include <coppice/drivers/common/outputs.hpp>

#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/partition/balance/generate.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace coppice::drivers {
namespace {

namespace fs = std::filesystem;

bool share_a_file(const fs::path& a, const fs::path& b) {
  std::error_code failure;
  const auto resolved = [&](const fs::path& path) {
    const fs::path found = fs::weakly_canonical(fs::absolute(path, failure), failure);
    return failure ? path.lexically_normal() : found;
  };
  return fs::equivalent(a, b, failure) || resolved(a) == resolved(b) ||
         (Series::is_named_by(a) && Series(a).may_write(b)) ||
         (Series::is_named_by(b) && Series(b).may_write(a));
}

// Only an .msh file is likely to take the input's place.
void warn_of_lost_groups(const Communicator& comm, const MeshMetadata& coarse,
                         const std::vector<std::string>& outputs) {
  if (coarse.unused_groups.empty()) return;
  for (const std::string& path : outputs) {
    if (detail::ending_of(path) != ".msh") continue;
    warn(comm,
         {"lost-groups",
          fmt::format(
              "{}: the output lacks the input's groups that lie on no cell: {}; keep the input if "
              "another program needs them",
              path, fmt::join(coarse.unused_groups, ", "))});
  }
}

}  // namespace

void check_distinct(const std::vector<std::string>& written, std::vector<fs::path> read) {
  for (const std::string& path : written) {
    for (const fs::path& other : read) {
      if (other.empty() || !share_a_file(path, other)) continue;
      throw Error(
          fmt::format("{}: this run already reads or writes that file; choose another name", path));
    }
    read.emplace_back(path);
  }
}

bool is_matrix_file(const fs::path& path) {
  return detail::ending_of(detail::ending_of(path) == ".gz" ? path.stem() : path) == ".mtx";
}

std::string right_side_path(const fs::path& matrix) {
  return (matrix.parent_path() / matrix.stem()).string() + "_b" + matrix.extension().string();
}

void check_outputs(const Communicator& comm, const Options& options, const fs::path& mesh) {
  const auto is_system = [&](const std::string& path) {
    return options.command == Options::Command::solve && detail::ending_of(path) == ".mtx";
  };
  comm.together([&] {
    std::vector<std::string> written = options.outputs;
    for (const std::string& path : options.outputs) {
      if (is_system(path)) written.push_back(right_side_path(path));
      if (detail::ending_of(path) == ".xdmf") written.push_back(xdmf_arrays_path(path));
    }
    if (options.report) written.push_back(*options.report);
    if (options.checkpoint) written.push_back(*options.checkpoint);
    std::vector<fs::path> taken = {options.input, mesh};
    if (const std::string ending = detail::ending_of(mesh); ending == ".xdmf" || ending == ".xmf") {
      // The usual places of its arrays.
      taken.insert(taken.end(), {fs::path(mesh).replace_extension(".h5"), xdmf_arrays_path(mesh)});
    }
    if (options.machine) taken.emplace_back(*options.machine);
    if (options.start) taken.emplace_back(*options.start);
    if (options.restart &&
        !(options.checkpoint && share_a_file(*options.restart, *options.checkpoint))) {
      taken.emplace_back(*options.restart);
    }
    check_distinct(written, taken);
  });
  for (const std::string& path : options.outputs) {
    if (!is_system(path)) {
      check_output(comm, path);
      continue;
    }
    for (const std::string& file : {path, right_side_path(path)})
      const detail::OutputFile trial(comm, file);
  }
  if (options.report) const detail::OutputFile trial(comm, *options.report);

  if (options.checkpoint) detail::OutputFile(comm, *options.checkpoint).remove_stale_drafts();
}

DistributedMesh generate_and_tell(const Communicator& comm, const Options& options,
                                  const MeshRecipe& recipe, Timers& timers) {
  DistributedMesh mesh = generate_mesh(comm, recipe, timers, options.applied_to({}));
  for (const std::string& notice : mesh.metadata().notices) notify(comm, notice);
  return mesh;
}

DistributedMesh check_outputs_and_read(const Communicator& comm, const Options& options,
                                       const fs::path& mesh) {
  check_outputs(comm, options, mesh);
  DistributedMesh coarse = read_distributed_mesh(comm, mesh, options.whole_mesh_bytes());
  const MeshMetadata& found = coarse.metadata();
  for (const std::string& notice : found.notices) notify(comm, notice);
  for (const Warning& warning : found.warnings) warn(comm, warning);
  warn_of_lost_groups(comm, found, options.outputs);
  return coarse;
}

Error interruption(const Options& options) {
  return Error(options.checkpoint
                   ? "a signal has stopped the run, which is saved; go on with --restart " +
                         *options.checkpoint
                   : "a signal has stopped the run; any outputs hold its last result",
               Error::Kind::limit);
}

std::vector<Series> series_of(const Options& options) {
  std::vector<Series> series;
  for (const std::string& path : options.outputs) {
    if (Series::is_named_by(path)) series.emplace_back(path);
  }
  return series;
}

bool holds_cell_values(const fs::path& path) {
  const std::string ending = detail::ending_of(path);
  return ending != ".png" && ending != ".msh";
}

}  // namespace coppice::drivers
