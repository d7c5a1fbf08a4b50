#include <coppice/drivers/mesh/command.hpp>

#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/report.hpp>
#include <coppice/mesh/forest/measures.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

template <int D>
void write_generated(const DistributedMesh& generated, const Options& options, Timers& timers) {
  const Communicator& comm = generated.comm();
  const LeafMesh<D> mesh =
      timers.time(Phase::output, [&] { return make_leaf_mesh(Forest<D>(generated)); });
  timers.time(Phase::output, [&] {
    for (const std::string& path : options.outputs) write_mesh(path, mesh);
    const double size = measure(mesh);
    const double worst = worst_quality(mesh);
    if (comm.rank() > 0) return;
    fmt::print("{} {}, {} vertices; {} {:.8g}; worst quality {:.3g}\n", mesh.forest.global_cells(),
               D == 2 ? "triangles" : "tetrahedra", mesh.global_vertices,
               D == 2 ? "area" : "volume", size, worst);
  });
  if (!options.report) return;
  Summary summary = timers.time(Phase::output, [&] { return summarize(mesh); });
  summary.survey = timers.time(Phase::output, [&] { return survey(mesh); });
  write_report(comm, *options.report, {describe_step(mesh.forest)}, summary, timers);
}

}  // namespace

void run_mesh(const Communicator& comm, const Options& options) {
  Timers timers;
  MeshRecipe recipe{options.box, Formula(options.size.value_or(""), {}, "--size"), {}, "--box"};
  if (options.inside) recipe.inside = Formula(*options.inside, {}, "--inside");
  timers.time(Phase::read, [&] { check_outputs(comm, options, {}); });
  const DistributedMesh mesh = generate_and_tell(comm, options, recipe, timers);
  (recipe.dimension() == 2 ? write_generated<2> : write_generated<3>)(mesh, options, timers);
  if (options.outputs.empty()) notify(comm, "the mesh is not written; give --output FILE");
}

}  // namespace coppice::drivers
