#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/refining.hpp>
#include <coppice/drivers/common/report.hpp>
#include <coppice/drivers/refine/command.hpp>
#include <coppice/mesh/geometry/curving.hpp>

namespace coppice::drivers {
namespace {

template <int D>
void refine_mesh(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
                 const Formula& formula, Timers& timers) {
  Refining<D> refining(coarse, options, formula, timers);
  {
    StepTable table(comm, timers, false);
    refining.run(options.steps.value_or(1), [&](const Step& step) { table.print(step); });
  }
  const LeafMesh<D> mesh = timers.time(
      Phase::refine, [&] { return with_input_curves(make_leaf_mesh(refining.forest)); });
  timers.time(Phase::output, [&] {
    for (const std::string& path : options.outputs) write_mesh(path, mesh);
  });
  if (options.report) {
    write_report(comm, *options.report, refining.steps,
                 timers.time(Phase::output, [&] { return summarize(mesh); }), timers);
  }
  refining.conclude();
}

}  // namespace

void run_refine(const Communicator& comm, const Options& options) {
  if (options.size || options.optimize) return run_remesh(comm, options);
  if (options.feature_angle || !options.shapes.empty()) {
    throw Error("--feature-angle and --shape belong to remeshing; add --size or --optimize");
  }
  Timers timers;
  const Formula formula = marking_formula(options);
  const DistributedMesh coarse = timers.time(
      Phase::read, [&] { return check_outputs_and_read(comm, options, options.input); });
  (coarse.metadata().dimension == 2 ? refine_mesh<2> : refine_mesh<3>)(comm, options, coarse,
                                                                       formula, timers);
}

}  // namespace coppice::drivers
