#include <coppice/drivers/predict/prediction.hpp>

#include <coppice/drivers/predict/divisions.hpp>
#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/partition/core/partition.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>
#include <coppice/solvers/flow/flow.hpp>

namespace coppice::detail::model {
namespace {

template <int D>
Array<int> parts_of(const LeafMesh<D>& mesh, int count, const Subject& subject) {
  const auto weights = filled("coppice::solvers::predict", mesh.cells.owned_cells, 1.0);
  const PartitionOptions& options = std::visit(
      [](const auto& s) -> const PartitionOptions& { return s.options.balance; }, subject);
  Array<int> parts = partition(mesh, weights, count, options).parts;
  keep_siblings_together(mesh.forest, parts);
  return parts;
}

// With these, the last mesh is the same on any ranks.
AdaptOptions options_for(const SolveSubject& subject, Solver solver) {
  AdaptOptions options = subject.options;
  options.solver = {};
  options.solver.method = solver;
  options.solver.subdomain = SubdomainSolver::multigrid;
  if (solver == Solver::multigrid) options.solver.cycle = subject.options.solver.cycle;
  options.meshing = Meshing::together;
  options.reproducible = true;
  options.verification = Verification::never;
  return options;
}

template <int D>
Forest<D> last_forest(const Forest<D>& start, const Subject& subject, int repeats,
                      Records& records) {
  if (const auto* flow = std::get_if<FlowSubject>(&subject)) {
    Timers timers;
    const FlowSolution<D> solution = solve_flow(start, flow->problem, flow->options, timers);
    if (solution.failure) throw Error(*solution.failure, Error::Kind::limit);
    records.size = records.cells = solution.mesh.forest.global_cells();
    return solution.mesh.forest;
  }
  const auto& solve = std::get<SolveSubject>(subject);
  auto [forest, step] =
      measure_run(start, solve.problem, options_for(solve, Solver::multigrid), (repeats + 1) / 2);
  records.step = step;
  records.cells = forest.global_cells();
  return forest;
}

template <int D>
void measure_all(const SolverMeter<D>& meter, const SolveSubject& subject, int repeats,
                 Records& records) {
  const Communicator& comm = meter.system().comm();
  records.size = comm.sum<GlobalIndex>(length(meter.system().load));
  for (std::size_t k = 0; k < solver_names.size(); ++k) {
    SolverRecord& record = records.solvers.emplace_back(SolverRecord{solver_names[k], {}});
    try {
      record.measured = meter.measure(options_for(subject, static_cast<Solver>(k)), repeats);
    } catch (const Error& error) {
      if (!have_all_failed(comm)) throw;
      record.refusal = error.what();
    }
  }
}

template <int D>
SolverRecord measure_flow(const Forest<D>& forest, const FlowSubject& flow, int repeats) {
  return {"flow", MeasuredSolver{measure_time_step(forest, flow.problem, flow.options, repeats)}};
}

}  // namespace

template <int D>
Records measure_case(const Forest<D>& start, const Subject& subject, int repeats) {
  Records records;
  const Forest<D> last = last_forest(start, subject, repeats, records);
  const Forest<D> even = migrate(last, parts_of(make_leaf_mesh(last), last.comm().size(), subject));
  if (const auto* flow = std::get_if<FlowSubject>(&subject)) {
    records.solvers = {measure_flow(even, *flow, repeats)};
    return records;
  }
  const auto& solve = std::get<SolveSubject>(subject);
  const LeafMesh<D> mesh = make_leaf_mesh(even);
  const BoundProblem problem(solve.problem, *even.metadata());
  measure_all(SolverMeter<D>(mesh, problem), solve, repeats, records);
  return records;
}

template <int D>
Records model_case(const Forest<D>& start, const Subject& subject, int repeats,
                   const std::function<std::vector<int>(GlobalIndex)>& part_counts_for,
                   bool is_gpu) {
  Records records;
  const Forest<D> forest = last_forest(start, subject, repeats, records);
  const std::vector<int> part_counts = part_counts_for(records.cells);
  const LeafMesh<D> mesh = make_leaf_mesh(forest);
  const auto counts_for = [&](int count) {
    return PartitionCounts::of(mesh.cells, parts_of(mesh, count, subject), count);
  };
  if (const auto* flow = std::get_if<FlowSubject>(&subject)) {
    SolverRecord& record = records.solvers.emplace_back(measure_flow(forest, *flow, repeats));
    for (const int count : part_counts) {
      record.divisions.push_back(divide_flow(mesh.cells, counts_for(count), flow->options.degree));
    }
    return records;
  }

  const auto& solve = std::get<SolveSubject>(subject);
  const BoundProblem problem(solve.problem, *forest.metadata());
  const SolverMeter<D> meter(mesh, problem);
  measure_all(meter, solve, repeats, records);
  const Levels levels =
      Levels::of(mesh, meter.system(),
                 multigrid_settings(D, meter.system(), options_for(solve, Solver::multigrid)));
  for (const int count : part_counts) {
    const PartitionCounts counts = counts_for(count);
    const auto divisions = divide_solvers(mesh, meter.system(), levels, counts, is_gpu);
    for (std::size_t k = 0; k < divisions.size(); ++k) {
      records.solvers[k].divisions.push_back(divisions[k]);
      records.solvers[k].set_up_divisions.push_back(
          divide_set_up(static_cast<Solver>(k), divisions[k], counts, levels));
    }
    records.remeshing_divisions.push_back(divide_remeshing(counts, D));
  }
  return records;
}

#define INSTANTIATE(D)                                                  \
  template Records measure_case(const Forest<D>&, const Subject&, int); \
  template Records model_case(const Forest<D>&, const Subject&, int,    \
                              const std::function<std::vector<int>(GlobalIndex)>&, bool);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail::model
