#include <coppice/drivers/commands.hpp>
#include <coppice/drivers/outputs.hpp>
#include <coppice/drivers/report.hpp>
#include <coppice/partition/quality.hpp>
#include <coppice/solvers/marking.hpp>

namespace coppice::drivers {
namespace {

template <int D>
Marks mark(const Forest<D>& forest, const Options& options, const Formula& formula) {
  if (options.surface) return mark_surface(forest, formula, 1);
  if (options.where) return mark_where(forest, formula, 1);
  return mark_all(forest.owned_cells(), D);
}

// Refines the forest step by step. Returns the error that ended that early, if a limit did.
template <int D>
std::optional<Error> take_steps(Forest<D>& forest, const Options& options, const Formula& formula,
                                std::vector<Step>& steps, Timers& timers) {
  const Communicator comm = forest.comm();
  StepTable table(comm, timers, false);
  const auto record = [&](GlobalIndex migrated) {
    timers.time(Phase::output,
                [&] { table.print(steps.emplace_back(describe_step(forest, migrated))); });
  };
  record(0);
  for (int left = options.steps.value_or(1); left > 0; --left) {
    Marks marks = timers.time(Phase::refine, [&] { return mark(forest, options, formula); });
    Fields nothing;
    Forest<D> next = forest;
    const GlobalIndex migrated = rebalance(next, marks, nothing, default_imbalance_limit, timers);
    try {
      next = timers.time(Phase::refine, [&] {
        return options.surface || options.where ? refine(next, marks)
                                                : refine_uniformly(next, nothing);
      });
    } catch (const Error& error) {
      return error;
    }
    if (next.global_cells() == forest.global_cells()) break;  // No later step would differ.
    forest = next;
    record(migrated);
  }
  return std::nullopt;
}

template <int D>
void refine_mesh(const Communicator& comm, const Options& options, const CoarseMesh& coarse,
                 const Formula& formula, Timers& timers) {
  const Refinement rule = refinement_named(options.refinement.value_or(refinement_names[0]));
  Forest<D> forest = timers.time(Phase::read, [&] { return Forest<D>(comm, coarse, rule); });
  std::vector<Step> steps;
  const std::optional<Error> limit = take_steps(forest, options, formula, steps, timers);
  const LeafMesh<D> mesh = timers.time(Phase::refine, [&] { return make_leaf_mesh(forest); });
  timers.time(Phase::output, [&] {
    for (const std::string& path : options.outputs) write_mesh(path, mesh);
  });
  if (options.report) {
    write_report(comm, *options.report, steps,
                 timers.time(Phase::output, [&] { return summarize(mesh); }), timers);
  }
  if (limit) throw Error(*limit);
  if (steps.size() == 1 && options.steps != 0) {
    notify(comm,
           "the formula chose no cell, so the mesh is as it was; a coarse mesh can miss a small "
           "feature");
  }
}

}  // namespace

void run_refine(const Communicator& comm, const Options& options) {
  Timers timers;
  const Formula formula = options.surface ? Formula(*options.surface, {}, "--surface")
                          : options.where ? Formula(*options.where, {}, "--where")
                                          : Formula();
  const CoarseMesh coarse = timers.time(
      Phase::read, [&] { return check_outputs_and_read(comm, options, options.input); });
  (coarse.dimension == 2 ? refine_mesh<2> : refine_mesh<3>)(comm, options, coarse, formula, timers);
}

}  // namespace coppice::drivers
