#include <coppice/drivers/cases/case_forest.hpp>
#include <coppice/drivers/cases/case_options.hpp>
#include <coppice/drivers/cases/restart.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/refining.hpp>
#include <coppice/drivers/common/report.hpp>
#include <coppice/drivers/common/result_tables.hpp>
#include <coppice/drivers/solve/command.hpp>
#include <coppice/kernels/core/memory_pool.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/matrix_market.hpp>
#include <coppice/solvers/elliptic/assembled_system.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

// What files show of a solution.
struct Results {
  OutputData data;
  std::optional<Stresses> stress;
};

template <int D>
Results results_of(const Solution<D>& solution, const Problem& problem) {
  const auto& polynomials = solution.polynomials;
  const int degree = polynomials ? polynomials->degree : 1;
  const auto degrees = detail::converted<double>("coppice::solvers::degrees", solution.degrees);
  Results results{{{{"u", solution.u}}, {{"estimate", solution.estimates}, {"degree", degrees}}},
                  {}};
  results.data.degree = degree;
  if (polynomials) results.data.nodes = {{"u", polynomials->values, polynomials->components}};
  if (problem.kind != Equation::elasticity) return results;
  const Problem now = at_time(problem, solution.steps.back().time.value_or(0));
  const Stresses& stress =
      results.stress.emplace(polynomials ? stresses(solution.mesh, now, *polynomials)
                                         : stresses(solution.mesh, now, solution.u));
  if (polynomials) {
    results.data.nodes.push_back({"von_mises", stress.node_von_mises});
    results.data.nodes.push_back({"stress", stress.node_tensors, 6});
  }
  results.data.vertices = {{"u", solution.u, D}, {"von_mises", stress.vertex_von_mises}};
  results.data.displacement = "u";
  results.data.cells.push_back({"von_mises", stress.von_mises});
  results.data.cells.push_back({"stress", stress.tensors, 6});
  return results;
}

// A sequence writes its series as it goes.
template <int D>
Solution<D> solve_with_table(const Communicator& comm, const Options& options,
                             const DistributedMesh& coarse, const Case& task, Timers& timers) {
  Start<D> start =
      timers.time(Phase::read, [&] { return start_of<D>(comm, options, coarse, task); });
  // A checkpoint's last step is still to be judged, and gets its row again.
  StepTable table(comm, timers, true, std::max(start.steps - 1, 0));
  const auto print = [&](const Step& step) { table.print(step); };
  if (task.times.empty()) {
    return solve_adaptively(std::move(start.forest), task.problem, task.adapt, timers, print,
                            std::move(start.checkpointing));
  }
  const auto add_to_series = [&](const Solution<D>& solution) {
    if (start.series.empty()) return;
    const OutputData data = results_of(solution, task.problem).data;
    for (Series& one : start.series)
      one.add(solution.steps.back().time.value_or(0), solution.mesh, data);
  };
  return solve_sequence(std::move(start.forest), task.problem, task.times, task.adapt, timers,
                        print, add_to_series, std::move(start.checkpointing));
}

void print_last_results(const std::vector<Step>& steps, bool is_elastic) {
  std::vector<ResultColumn> columns;
  for (std::size_t k = steps.size() - std::min(steps.size(), shown_steps); k < steps.size(); ++k) {
    const Step& step = steps[k];
    if (step.time != steps.back().time || !step.relative_estimate || !step.least || !step.greatest)
      continue;
    columns.push_back({static_cast<int>(k),
                       {{"relative estimate", *step.relative_estimate},
                        {is_elastic ? "least |u|" : "least u", *step.least},
                        {is_elastic ? "greatest |u|" : "greatest u", *step.greatest}},
                       step.probes,
                       step.boundaries});
  }
  if (!columns.empty()) print_results(columns);
}

void note_missed_tolerance(const Communicator& comm, const std::vector<Step>& steps, Stop stop,
                           const Case& task) {
  const AdaptOptions& adapt = task.adapt;
  if (!adapt.tol && !adapt.relative_tol) return;
  int missed = 0;  // The times that end above it.
  for (std::size_t k = 0; k < steps.size(); ++k) {
    const bool is_last = k + 1 == steps.size() || steps[k + 1].time != steps[k].time;
    missed +=
        static_cast<int>(is_last && steps[k].estimate > adapt.tol.value_or(0) &&
                         steps[k].relative_estimate.value_or(1) > adapt.relative_tol.value_or(0));
  }
  if (missed == 0) return;
  notify(comm,
         fmt::format(
             "the estimate is still above {} = {:g}{}; raise {} to go on",
             adapt.tol ? "tol" : "relative_tol", adapt.tol.value_or(adapt.relative_tol.value_or(0)),
             task.times.empty() ? "" : fmt::format(" at {} of {} times", missed, task.times.size()),
             stop == Stop::steps || !adapt.max_dofs ? "--steps" : "--max-dofs"));
}

// Before the work, so that nobody waits for bits that cannot come.
void warn_of_other_bits(const Communicator& comm, const AdaptOptions& adapt) {
  if (!adapt.reproducible) return;
  if (adapt.meshing == Meshing::bank_holst) {
    notify(comm,
           "under bank-holst each rank meshes its own part, so the result depends on the "
           "ranks, --reproducible or not; for equal results, use --meshing together");
  } else if (adapt.chosen_solver() != Solver::multigrid) {
    notify(comm,
           fmt::format("the solver '{}' works part by part, so the result depends on the ranks, "
                       "--reproducible or not; for equal results, use --solver multigrid",
                       solver_names[static_cast<std::size_t>(adapt.chosen_solver())]));
  } else if (adapt.solver.smoother == SmootherKind::ilu ||
             adapt.solver.kernels != Kernels::coppice ||
             adapt.solver.algebraic == AlgebraicMethod::boomeramg) {
    notify(comm,
           "the smoother 'ilu', BoomerAMG and Kokkos Kernels work part by part, so the result "
           "depends on the "
           "ranks, --reproducible or not; for equal results, leave those options out");
  }
}

void note_unused_cycle_options(const Communicator& comm, const AdaptOptions& adapt) {
  const SolverOptions& solver = adapt.solver;
  const Solver method = adapt.chosen_solver();
  const bool has_cycles = method <= Solver::fudop ||
                          (method != Solver::ilu &&
                           solver.chosen_subdomain(adapt.rtol.has_value()) != SubdomainSolver::ilu);
  if (has_cycles) return;
  if (solver.smoother)
    notify(comm, "this solver runs no multigrid cycle, so the smoother is not used");
  if (solver.cycle)
    notify(comm, "this solver runs no multigrid cycle, so the choice of one is not used");
}

template <int D>
void write_system(const std::string& path, const Solution<D>& solution, const Case& task) {
  const AssembledSystem system =
      assemble_system(solution.mesh, at_time(task.problem, solution.steps.back().time.value_or(0)),
                      solution.degrees);
  write_matrix(path, system.matrix);
  write_vector(solution.mesh.comm(), right_side_path(path), system.load);
}

template <int D>
void solve(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
           const Case& task, Timers& timers) {
  warn_of_other_bits(comm, task.adapt);
  note_unused_cycle_options(comm, task.adapt);
  const AdaptOptions& adapt = task.adapt;
  if (adapt.max_degree && adapt.degree != AdaptOptions::auto_degree)
    notify(comm, "the degree is fixed, so max_degree is not used; give --degree auto");
  if (adapt.marking == Marking::uniform && adapt.steps && !adapt.max_dofs && !adapt.tol &&
      !adapt.relative_tol) {
    check_uniform_steps(comm, coarse.metadata(), *adapt.steps);
  }
  const Solution<D> solution = solve_with_table<D>(comm, options, coarse, task, timers);
  trim_memory_pool();  // Files are written through memory that the pool does not serve.
  if (comm.rank() == 0)
    print_last_results(solution.steps, task.problem.kind == Equation::elasticity);
  for (const std::string& notice : solution.notices) notify(comm, notice);
  const Results results =
      timers.time(Phase::output, [&] { return results_of(solution, task.problem); });
  if (const auto& stress = results.stress) {
    notify(comm, fmt::format("the greatest von Mises stress is {:.5g}, at {}", stress->greatest,
                             detail::describe_point(stress->greatest_at.data(), D)));
  }
  for (const std::string& path : options.outputs) {
    if (results.data.degree > 2 && detail::ending_of(path) == ".xdmf")
      notify(comm, path +
                       ": XDMF has cells of order 2 at most, so this holds only the values at "
                       "their nodes; a .vtu file holds all");
  }
  for (const Warning& warning : solution.warnings) warn(comm, warning);
  timers.time(Phase::output, [&] {
    for (const std::string& path : options.outputs) {
      if (is_matrix_file(path)) {
        write_system(path, solution, task);
      } else if (task.times.empty() || !Series::is_named_by(path)) {
        write_mesh(path, solution.mesh, results.data);
      }
    }
  });
  if (options.report) {
    Summary summary = timers.time(Phase::output, [&] { return summarize(solution.mesh); });
    if (const Partitioner method = task.adapt.balance.method;
        method == Partitioner::multiplicative || method == Partitioner::additive) {
      const Forest<D>& forest = solution.mesh.forest;
      summary.level_imbalance =
          level_imbalance(forest, filled("coppice::drivers::weights", forest.owned_cells(), 1.0));
    }
    summary.solution_checksum = timers.time(Phase::output, [&] {
      if (const auto& polynomials = solution.polynomials) {
        return cell_checksum(solution.mesh, polynomials->values, polynomials->width());
      }
      return checksum(solution.mesh, solution.u, results.data.vertices[0].components);
    });
    summary.solver = task.adapt.chosen_solver();
    summary.kernels = adapt.solver.kernels;
    summary.degree = adapt.degree;
    summary.stop = solution.stop;
    summary.stresses = results.stress;
    write_report(comm, *options.report, solution.steps, summary, timers);
  }
  if (solution.stop == Stop::limit) throw Error(solution.limit, Error::Kind::limit);
  if (solution.stop == Stop::interrupt) throw interruption(options);
  note_missed_tolerance(comm, solution.steps, solution.stop, task);
}

}  // namespace

void run_solve(const Communicator& comm, const Options& options) {
  Timers timers;
  const Case task =
      timers.time(Phase::read, [&] { return case_of(read_case_text(comm, options), options); });
  const DistributedMesh coarse =
      timers.time(Phase::read, [&] { return read_case_mesh(comm, options, task); });
  (coarse.metadata().dimension == 2 ? solve<2> : solve<3>)(comm, options, coarse, task, timers);
}

}  // namespace coppice::drivers
