#include <coppice/drivers/cases/case_forest.hpp>

#include <coppice/drivers/common/outputs.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/io/file_kinds.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/read_parts.hpp>

namespace coppice::drivers {
namespace {

// Of K parts on P ranks, part k goes to rank k P / K.
Array<int> ranks_for(const Communicator& comm, const Array<int>& parts) {
  const char* label = "coppice::partition::start";
  const GlobalIndex ranks = comm.size();
  const int count =
      1 + comm.max(detail::maximum<int>(
              label, length(parts), KOKKOS_LAMBDA(Index cell) { return parts(cell); }));
  return tabulate<int>(
      label, length(parts),
      KOKKOS_LAMBDA(Index cell) { return static_cast<int>(parts(cell) * ranks / count); });
}

}  // namespace

std::string read_case_text(const Communicator& comm, const Options& options) {
  if (detail::has_mesh_ending(options.input)) {
    throw Error(options.input +
                ": this is a mesh, where a case belongs; write a .toml file with mesh = \"" +
                options.input + "\" and the equation, and name that");
  }
  return detail::read_file(comm, options.input, "case file", most_case_bytes);
}

DistributedMesh read_case_mesh(const Communicator& comm, Options options, const CaseMesh& task) {
  if (task.start) options.start = task.start->string();
  if (task.mesh || !task.recipe)
    return check_outputs_and_read(comm, options, task.mesh.value_or(""));
  check_outputs(comm, options, {});
  Timers unused;
  DistributedMesh mesh = generate_and_tell(comm, options, *task.recipe, unused);
  constexpr double file_bytes_per_cell = 50;
  const bool is_small =
      file_bytes_per_cell * mesh.metadata().global_cells <= options.whole_mesh_bytes();
  return is_small && !mesh.is_whole() ? DistributedMesh(comm, mesh.gather()) : mesh;
}

template <int D>
Forest<D> forest_of_case(const Communicator& comm, const DistributedMesh& coarse,
                         const CaseMesh& task) {
  Forest<D> forest(coarse, task.refinement);
  if (!task.start) return forest;
  return migrate(forest, ranks_for(comm, read_parts(*task.start, forest, max_parts)));
}

template Forest<2> forest_of_case(const Communicator&, const DistributedMesh&, const CaseMesh&);
template Forest<3> forest_of_case(const Communicator&, const DistributedMesh&, const CaseMesh&);

}  // namespace coppice::drivers
