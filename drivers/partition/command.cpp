#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/refining.hpp>
#include <coppice/drivers/common/report.hpp>
#include <coppice/drivers/partition/command.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/mesh/io/read_parts.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

// A method, and what it made of the mesh before the last refinement, or the user's start.
struct Entrant {
  PartitionOptions options;
  std::optional<Partition> previous{};
};

std::vector<Entrant> entrants_of(const Options& options) {
  PartitionOptions chosen = options.applied_to({});
  chosen.tolerance = options.tolerance;
  if (!options.compare) return {{chosen}};
  std::vector<Entrant> entrants;
  for (const char* name : partitioner_names) {
    const PartitionOptions settings = chosen.for_method(partitioner_named(name));
    if (is_available(settings.method)) entrants.push_back({settings});
  }
  return entrants;
}

// Partitions the mesh before the last step, and carries the parts through that step.
template <int D>
void look_back(const Options& options, const Formula& weight, Refining<D>& refining,
               std::vector<Entrant>& entrants, Timers& timers) {
  const char* label = "coppice::partition::earlier_parts";
  const LeafMesh<D> mesh =
      timers.time(Phase::refine, [&] { return make_leaf_mesh(*refining.earlier); });
  Fields carried;
  timers.time(Phase::partition, [&] {
    const Array<double> weights = weigh_cells(mesh, weight);
    for (Entrant& entrant : entrants) {
      entrant.previous = partition(mesh, weights, options.parts, entrant.options);
      // A green family passes on its mean, which is exact if it has one part.
      detail::keep_siblings_together(mesh.forest, entrant.previous->parts);
      carried.cells.push_back(detail::converted<double>(label, entrant.previous->parts));
    }
  });
  refining.repeat_last_step(carried);
  for (std::size_t k = 0; k < entrants.size(); ++k) {
    entrants[k].previous->parts = detail::converted<int>(label, carried.cells[k]);
  }
}

template <int D>
Trial try_method(const LeafMesh<D>& mesh, const Array<double>& weights, int parts,
                 const Entrant& entrant, Timers& timers) {
  const Communicator& comm = mesh.comm();
  const double before = timers.seconds(Phase::partition);
  const Partition result = timers.time(Phase::partition, [&] {
    return partition(mesh, weights, parts, entrant.options, entrant.previous);
  });
  return timers.time(Phase::output, [&] {
    Trial trial{entrant.options.method, result.parts,
                comm.max(timers.seconds(Phase::partition) - before), result.iterations,
                judge_partition(mesh, result.parts, parts, weights)};
    if (entrant.previous) {
      trial.moved = static_cast<double>(count_moved(comm, result.parts, entrant.previous->parts)) /
                    static_cast<double>(mesh.forest.global_cells());
    }
    if (parts == comm.size()) {
      trial.shadow_cells = comm.sum<GlobalIndex>(migrate(mesh.forest, result.parts).shadow_cells());
    }
    return trial;
  });
}

void print(const Trial& trial, bool is_first) {
  constexpr const char* columns =
      "{:<14} {:>8} {:>9} {:>6} {:>9} {:>6} {:>6} {:>10} {:>10} {:>6} {:>9} {:>9} {:>6}\n";
  if (is_first) {
    fmt::print(columns, "method", "seconds", "imbalance", "levels", "cut", "GSI", "MLSI",
               "neighbours", "components", "aspect", "ghosts", "shadows", "moved");
  }
  const PartitionQuality& q = trial.quality;
  const auto fixed = [](double x, int digits) { return fmt::format("{:.{}f}", x, digits); };
  fmt::print(columns, partitioner_names[static_cast<std::size_t>(trial.method)],
             fixed(trial.seconds, 4), fixed(q.imbalance, 3), fixed(q.level_imbalance(), 2), q.cut,
             fixed(q.gsi, 2), fixed(q.mlsi, 2),
             fmt::format("{:.2f}/{}", q.mean_neighbours, q.most_neighbours), q.components,
             fixed(q.mean_aspect_ratio, 2), q.ghost_cells,
             trial.shadow_cells ? std::to_string(*trial.shadow_cells) : "-",
             trial.moved ? fixed(100 * *trial.moved, 1) + "%" : "-");
  std::fflush(stdout);
}

NamedParts labelled(const Trial& trial, int parts) {
  return {
      fmt::format("{}, {} parts", partitioner_names[static_cast<std::size_t>(trial.method)], parts),
      fmt::format("cut {}, imbalance {:.3f}", trial.quality.cut, trial.quality.imbalance),
      trial.parts};
}

template <int D>
void partition_mesh(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
                    const Formula& marking, const Formula& weight, Timers& timers) {
  std::vector<Entrant> entrants = entrants_of(options);
  Refining<D> refining(coarse, options, marking, timers);
  refining.run(options.steps.value_or(options.uniform || options.surface || options.where ? 1 : 0));
  if (options.start) {
    const Partition given{timers.time(
        Phase::read, [&] { return read_parts(*options.start, refining.forest, options.parts); })};
    for (Entrant& entrant : entrants) entrant.previous = given;
  } else if (refining.earlier) {
    look_back(options, weight, refining, entrants, timers);
  }

  const LeafMesh<D> mesh =
      timers.time(Phase::refine, [&] { return make_leaf_mesh(refining.forest); });
  const Array<double> weights =
      timers.time(Phase::partition, [&] { return weigh_cells(mesh, weight); });
  std::vector<Trial> trials;
  Trial chosen{options.applied_to({}).method};
  OutputData data;
  for (const Entrant& entrant : entrants) {
    Trial& trial = trials.emplace_back(try_method(mesh, weights, options.parts, entrant, timers));
    if (comm.rank() == 0) print(trial, trials.size() == 1);
    if (trial.method == chosen.method) chosen = trial;
    if (!options.outputs.empty()) data.partitions.push_back(labelled(trial, options.parts));
    trial.parts = {};
  }
  data.parts = chosen.parts;
  timers.time(Phase::output, [&] {
    for (const std::string& path : options.outputs) write_mesh(path, mesh, data);
  });
  if (options.report) {
    Summary summary = timers.time(Phase::output, [&] { return summarize(mesh); });
    summary.partition = chosen;
    if (options.compare) summary.comparison = trials;
    write_report(comm, *options.report, refining.steps, summary, timers);
  }
  refining.conclude();
}

}  // namespace

void run_partition(const Communicator& comm, const Options& options) {
  Timers timers;
  const Formula marking = marking_formula(options);
  const Formula weight(options.weight.value_or("1"), {}, "--weight");
  const DistributedMesh coarse = timers.time(
      Phase::read, [&] { return check_outputs_and_read(comm, options, options.input); });
  (coarse.metadata().dimension == 2 ? partition_mesh<2> : partition_mesh<3>)(comm, options, coarse,
                                                                             marking, weight,
                                                                             timers);
}

}  // namespace coppice::drivers
