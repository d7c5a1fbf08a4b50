// `refine` with --size or --optimize.
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/report_json.hpp>
#include <coppice/drivers/common/signals.hpp>
#include <coppice/drivers/refine/command.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/partition/balance/remesher.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

RemeshOptions settings_of(const Options& options) {
  RemeshOptions settings;
  if (options.size) settings.size = Formula(*options.size, {}, "--size");
  settings.feature_angle = options.feature_angle.value_or(settings.feature_angle);
  for (const std::string& shape : options.shapes) {
    const std::size_t mark = shape.find('=');
    if (mark == std::string::npos) {
      throw Error(fmt::format("--shape: '{}' names no boundary; write NAME=FORMULA", shape));
    }
    settings.shapes[shape.substr(0, mark)] = Formula(shape.substr(mark + 1), {}, "--shape");
  }
  settings.balance = options.applied_to({});
  settings.over_refines = options.over_refine;
  settings.is_interrupted = was_signalled;
  return settings;
}

// Prints a row for each round on rank 0, and keeps it for the report.
class RoundTable {
 public:
  RoundTable(const Communicator& comm, const Timers& timers)
      : timers_(timers), line_(comm), speaks_(comm.rank() == 0) {}

  void add(const RemeshRound& round) {
    line_.show("");
    if (speaks_ && steps.empty()) {
      std::puts(
          "step       cells  collapsed      added    swapped     mended      moved  quality  "
          "seconds");
    }
    if (speaks_) {
      fmt::print("{:4} {:11} {:10} {:10} {:10} {:10} {:10} {:8.3f} {:8.2f}\n", steps.size(),
                 round.cells, round.collapsed, round.added, round.swapped, round.mended,
                 round.moved, round.worst_quality, timers_.total());
      std::fflush(stdout);
    }
    steps.push_back({{"cells", round.cells},
                     {"collapsed", round.collapsed},
                     {"added", round.added},
                     {"swapped", round.swapped},
                     {"mended", round.mended},
                     {"moved", round.moved},
                     {"off_shape", round.off_shape},
                     {"worst_quality", round.worst_quality},
                     {"imbalance", round.imbalance},
                     {"migrated", round.balancing.cells},
                     {"migrated_bytes", round.balancing.bytes},
                     {"refinement_imbalance", round.balancing.refinement_imbalance}});
    line_.show(fmt::format("working on step {}, from {} cells", steps.size(), round.cells));
  }

  Json steps = Json::array();

 private:
  const Timers& timers_;
  ProgressLine line_;
  bool speaks_;
};

template <int D>
void report_on(const LeafMesh<D>& mesh, const Options& options, const RemeshOptions& settings,
               const Json& steps, Timers& timers) {
  const Communicator& comm = mesh.comm();
  const Traffic traffic = comm.traffic();
  const Json json = timers.time(Phase::output, [&] {
    Summary summary = summarize(mesh);
    summary.survey = survey(mesh);
    Json report = start_report(comm, mesh.forest.global_cells(),
                               imbalance(comm, mesh.cells.owned_cells), summary);
    report["steps"] = steps;
    if (settings.size) report["final"]["sized_edges"] = share_of_sized_edges(mesh, *settings.size);
    return report;
  });
  finish_report(comm, *options.report, json, traffic, timers);
}

template <int D>
void remesh_mesh(const Communicator& comm, const Options& options, const RemeshOptions& settings,
                 const DistributedMesh& coarse, Timers& timers) {
  Json steps;
  Forest<D> forest = [&] {
    RoundTable table(comm, timers);
    const Forest<D> input = timers.time(Phase::read, [&] { return Forest<D>(coarse); });
    Fields nothing;
    Forest<D> result = remesh(input, settings, nothing, timers,
                              [&](const RemeshRound& round) { table.add(round); });
    steps = table.steps;
    return result;
  }();
  if (options.partitioner || options.root_order || options.smooth) {
    const Array<int> parts = timers.time(Phase::partition, [&] {
      const auto weights = filled("coppice::partition::weights", forest.owned_cells(), 1.0);
      return partition(forest, weights, comm.size(), settings.balance).parts;
    });
    forest = timers.time(Phase::migrate, [&] { return migrate(forest, parts); });
  }
  const LeafMesh<D> mesh = timers.time(Phase::output, [&] {
    LeafMesh<D> made = make_leaf_mesh(forest);
    for (const std::string& path : options.outputs) write_mesh(path, made);
    return made;
  });
  if (options.report) report_on(mesh, options, settings, steps, timers);
  if (comm.any(was_signalled())) throw interruption(options);
  if (const GlobalIndex count = steps.back()["off_shape"]; count > 0) {
    notify(comm,
           fmt::format("{} vertices are not on their --shape, since a cell would be too flat or "
                       "the shape is out of reach; give a smaller --size there",
                       count));
  }
  if (const double worst = steps.back()["worst_quality"]; worst < detail::fair_quality) {
    notify(comm,
           fmt::format("the worst cell has a mean ratio of {:.2g}; the domain may have a sharp "
                       "angle there, or a feature that is much thinner than the size",
                       worst));
  }
}

}  // namespace

void run_remesh(const Communicator& comm, const Options& options) {
  Timers timers;
  const RemeshOptions settings = settings_of(options);
  const DistributedMesh coarse = timers.time(
      Phase::read, [&] { return check_outputs_and_read(comm, options, options.input); });
  if (coarse.metadata().order > 1) {
    notify(comm, coarse.metadata().source +
                     ": remeshing uses only the corners of curved cells; to follow a curved "
                     "boundary, give its --shape");
  }
  (coarse.metadata().dimension == 2 ? remesh_mesh<2> : remesh_mesh<3>)(comm, options, settings,
                                                                       coarse, timers);
}

}  // namespace coppice::drivers
