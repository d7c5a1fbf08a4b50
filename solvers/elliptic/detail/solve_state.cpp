#include <coppice/solvers/elliptic/detail/solve_state.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/geometry/curving.hpp>
#include <coppice/mesh/io/checkpoint_records.hpp>

#include <fmt/format.h>
#include <algorithm>

namespace coppice::detail {
namespace {

constexpr int stored_auto_degree = 0;

constexpr auto step_columns = [](Step& step, const auto& enter) {
  enter("cells", step.cells);
  enter("dofs", step.dofs);
  enter("estimate", step.estimate);
  enter("iterations", step.iterations);
  enter("imbalance", step.imbalance);
  enter("migrated", step.balancing.cells);
  enter("migrated_bytes", step.balancing.bytes);
  enter("balancing_iterations", step.balancing.iterations);
  enter("refinement_imbalance", step.balancing.refinement_imbalance);
  enter("shadow_cells", step.shadow_cells);
  enter("launches", step.device.launches);
  enter("fences", step.device.fences);
  enter("copied_bytes", step.device.copied_bytes);
  enter("error_l2", step.error_l2);
  enter("error_h1", step.error_h1);
  enter("error_energy", step.error_energy);
  enter("t", step.time);
  enter("rounds", step.rounds);
  enter("forest_bytes", step.forest_bytes);
  enter("peak_bytes", step.peak_bytes);
  enter("reduction", step.reduction);
  enter("solver_messages", step.solver_traffic.messages);
  enter("solver_bytes", step.solver_traffic.bytes);
  enter("solver_collectives", step.solver_traffic.collectives);
  enter("solver_exchanges", step.solver_traffic.exchanges);
};

constexpr auto balance_columns = [](Balance& balance, const auto& enter) {
  enter("piece", balance.piece);
  enter("excess", balance.excess);
  enter("size", balance.size);
};

// Some counts of a step are one rank's. They are stored as the report has them.
void combine_counts(const Communicator& comm, Records& records) {
  for (const char* name : {"solver_messages", "solver_bytes"}) {
    comm.reduce(records.numbers.at(std::string("steps/") + name), MPI_SUM);
  }
  for (const char* name : {"launches", "fences", "copied_bytes", "allocations",
                           "solver_collectives", "solver_exchanges"}) {
    comm.reduce(records.numbers.at(std::string("steps/") + name), MPI_MAX);
  }
}

void enter_history(CheckpointRecords& stored, SolveHistory& history) {
  stored.entry("estimate", history.estimate);
  stored.entry("quality", history.quality);
  std::vector<std::string> notice;
  if (history.notice) notice = {*history.notice};
  stored.entry("inflow_notice", notice);
  if (!notice.empty()) history.notice = notice[0];
  WholeMatrix& matrix = history.coarse_solver.matrix;
  stored.table("coarse_matrix", matrix.entries, [](MatrixEntry& entry, const auto& enter) {
    enter("row", entry.row);
    enter("column", entry.column);
    enter("value", entry.value);
  });
  std::vector<double> unused;  // The format has this entry.
  stored.entry("coarse_positions", unused);
}

// The solved mesh's step is the last of the table.
template <int D>
void enter_state(CheckpointRecords& stored, Solved<D>& solved, SolveProgress& progress) {
  std::vector<Step> steps = progress.steps;
  steps.push_back(solved.step);
  stored.table("steps", steps, step_columns);
  // A file may lack these.
  const auto enter_column = [&](const std::string& name, const auto& field_of) {
    if (!stored.has("steps/" + name)) return;
    const std::size_t count = steps.size();
    stored.table("steps", steps,
                 [&](Step& step, const auto& enter) { enter(name.c_str(), field_of(step)); });
    stored.require(steps.size() == count, "steps/" + name);
  };
  enter_column(
      "allocations", [](Step & step) -> auto& { return step.device.allocations; });
  enter_column(
      "solver_imbalance", [](Step & step) -> auto& { return step.solver_imbalance; });
  enter_column(
      "energy_norm", [](Step & step) -> auto& { return step.energy_norm; });
  enter_column(
      "relative_estimate", [](Step & step) -> auto& { return step.relative_estimate; });
  enter_column(
      "least", [](Step & step) -> auto& { return step.least; });
  enter_column(
      "greatest", [](Step & step) -> auto& { return step.greatest; });
  if (solved.step.max_degree || stored.is_restoring()) {
    enter_column(
        "min_degree", [](Step & step) -> auto& { return step.min_degree; });
    enter_column(
        "max_degree", [](Step & step) -> auto& { return step.max_degree; });
  }
  stored.results("probes", steps, &Step::probes);
  stored.results("boundaries", steps, &Step::boundaries);
  if (stored.has("has_noisy_fluxes")) stored.entry("has_noisy_fluxes", solved.has_noisy_fluxes);
  stored.entry("results", progress.times);
  stored.entry("first_step", progress.first_step);
  stored.entry("refinements", progress.refinements);
  stored.entry("first_dofs", progress.first_dofs);
  stored.entry("has_meshed_apart", progress.has_meshed_apart);
  stored.entry("notices", solved.notices);
  stored.table("balances", solved.balances, balance_columns);
  stored.table("earlier_balances", progress.sheet,
               [](CompatibilityCondition::Entry& entry, const auto& enter) {
                 enter("vertices", entry.vertices);
                 balance_columns(entry.balance, enter);
               });
  enter_history(stored, progress.history);
  if (stored.has("has_hidden_data")) {
    stored.entry("has_hidden_data", progress.has_hidden_data);
    stored.table("peaks", progress.peaks, [](StressPeak& peak, const auto& enter) {
      enter("von_mises", peak.von_mises);
      enter("depth", peak.depth);
    });
  }
  if (!stored.is_restoring()) return;

  stored.require(static_cast<std::size_t>(progress.first_step) < steps.size(), "steps");
  for (const Balance& balance : solved.balances) {
    const std::size_t pieces = solved.mesh.forest.metadata()->pieces.size();
    stored.require(static_cast<std::size_t>(balance.piece) < pieces, "balances");
  }
  for (Step& step : steps) {
    if (solved.mesh.comm().rank() != 0)
      step.solver_traffic.messages = step.solver_traffic.bytes = 0;
  }
  solved.step = steps.back();
  progress.steps.assign(steps.begin(), steps.end() - 1);
}

bool has_negative(const Array<double>& values) {
  return find_first(
             "coppice::solvers::check_estimates", length(values),
             KOKKOS_LAMBDA(Index i) { return values(i) < 0; }) != none;
}

bool has_bad_degree(const Array<double>& degrees, int most) {
  return find_first(
             "coppice::solvers::check_degrees", length(degrees), KOKKOS_LAMBDA(Index i) {
               return !(degrees(i) >= 2 && degrees(i) <= most &&
                        degrees(i) == math::floor(degrees(i)));
             }) != none;
}

}  // namespace

template <int D>
Checkpoint<D> checkpoint_of(const Solved<D>& solved, SolveProgress& progress,
                            const BoundProblem& problem) {
  Checkpoint<D> checkpoint = checkpoint_on(solved.mesh, problem.shapes.has_shapes);
  checkpoint.vertices.push_back({"u", solved.u, problem.components});
  checkpoint.cells.push_back({"squared_estimate", solved.squares});
  CheckpointRecords stored = CheckpointRecords::saving(checkpoint.records);
  if (const auto& polynomials = solved.polynomials) {
    checkpoint.cells.push_back({"polynomials", polynomials->values, polynomials->width()});
    int degree = solved.step.max_degree ? stored_auto_degree : polynomials->degree;
    if (solved.step.max_degree)
      checkpoint.cells.push_back(
          {"degree", solved.degrees.template first<double>(length(solved.squares))});
    stored.entry("degree", degree);
    stored.entry("needs_factors", progress.history.needs_factors);
  }
  Solved<D> copy = solved;
  enter_state(stored, copy, progress);
  combine_counts(solved.mesh.comm(), checkpoint.records);
  return checkpoint;
}

template <int D>
Solved<D> solved_from(const Checkpoint<D>& checkpoint, SolveProgress& progress,
                      const BoundProblem& problem, int degree) {
  Solved<D> solved{mesh_of(checkpoint, problem.shapes.has_shapes),
                   field_of(checkpoint.vertices, "u", problem.components, checkpoint.source),
                   field_of(checkpoint.cells, "squared_estimate", 1, checkpoint.source)};
  CheckpointRecords stored = CheckpointRecords::restoring(checkpoint.records, checkpoint.source);
  enter_state(stored, solved, progress);
  stored.require(!solved.mesh.comm().any(has_negative(solved.squares)), "squared_estimate");
  int stored_degree = 1;
  if (checkpoint.records.numbers.count("degree") > 0) stored.entry("degree", stored_degree);
  const bool is_auto = stored_degree == stored_auto_degree;
  if ((is_auto ? AdaptOptions::auto_degree : stored_degree) != degree) {
    const std::string name = is_auto ? "auto" : std::to_string(stored_degree);
    throw Error(
        fmt::format("{}: the checkpoint has degree {}; give --degree {}, or start without "
                    "--restart",
                    checkpoint.source, name, name));
  }
  const GlobalIndex linear_dofs = solved.mesh.global_vertices * problem.components;
  stored.require(degree == 1 ? solved.step.dofs == linear_dofs : solved.step.dofs > linear_dofs,
                 "steps/dofs");
  if (degree == 1) return solved;
  stored.entry("needs_factors", progress.history.needs_factors);
  solved.degrees = CellDegrees::all(degree);
  if (is_auto) {
    const Array<double> degrees = field_of(checkpoint.cells, "degree", 1, checkpoint.source);
    stored.require(!solved.mesh.comm().any(has_bad_degree(degrees, AdaptOptions::most_degree(D))),
                   "degree");
    solved.degrees = CellDegrees::of(solved.mesh, degrees);
  }
  stored.require(solved.step.max_degree.has_value() == is_auto, "steps/max_degree");
  auto& polynomials =
      solved.polynomials.emplace(CellPolynomials<D>{solved.degrees.greatest, problem.components});
  if (solved.degrees.are_mixed())
    polynomials.degrees = slice(solved.degrees.each, 0, length(solved.squares));
  polynomials.values =
      field_of(checkpoint.cells, "polynomials", polynomials.width(), checkpoint.source);
  std::vector<std::string> known;
  curve_cells(solved.mesh, solved.degrees, problem.shapes, known);
  return solved;
}

template Checkpoint<2> checkpoint_of(const Solved<2>&, SolveProgress&, const BoundProblem&);
template Checkpoint<3> checkpoint_of(const Solved<3>&, SolveProgress&, const BoundProblem&);
template Solved<2> solved_from(const Checkpoint<2>&, SolveProgress&, const BoundProblem&, int);
template Solved<3> solved_from(const Checkpoint<3>&, SolveProgress&, const BoundProblem&, int);

}  // namespace coppice::detail
