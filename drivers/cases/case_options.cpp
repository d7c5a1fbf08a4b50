#include <coppice/drivers/cases/case_options.hpp>

#include <coppice/kernels/core/error.hpp>

namespace coppice::drivers {
namespace {

void apply_to(CaseMesh& task, const Options& options) {
  if (options.mesh) {
    task.mesh = *options.mesh;
    task.start = {};
  }
  if (options.start) task.start = *options.start;
  if (options.refinement) task.refinement = refinement_named(*options.refinement);
  if (task.mesh || task.recipe) return;
  throw Error(options.input +
              ": no mesh is named; add mesh = \"FILE.msh\" before the first table, or give --mesh");
}

void apply_solver_options(const Options& options, SolverOptions& solver) {
  if (options.solver)
    solver.method = detail::named<Solver>(*options.solver, solver_names, "solver");
  if (options.fill) solver.fill = *options.fill;
  if (options.kernels)
    solver.kernels = detail::named<Kernels>(*options.kernels, kernels_names, "library");
  if (options.smoother)
    solver.smoother = detail::named<SmootherKind>(*options.smoother, smoother_names, "smoother");
  if (options.cycle)
    solver.cycle = detail::named<LevelCoarsening>(*options.cycle, cycle_names, "cycle");
  if (options.algebraic)
    solver.algebraic =
        detail::named<AlgebraicMethod>(*options.algebraic, algebraic_names, "algebraic multigrid");
  // Tight solves and a reduction exclude each other, and the command line wins.
  if (options.subdomain_rtol && solver.subdomain == SubdomainSolver::tight) solver.subdomain = {};
  if (options.subdomain) {
    solver.subdomain = detail::named<SubdomainSolver>(*options.subdomain, subdomain_solver_names,
                                                      "solver for subdomains");
    if (solver.subdomain == SubdomainSolver::tight) solver.subdomain_rtol = {};
  }
  if (options.subdomain_rtol) solver.subdomain_rtol = options.subdomain_rtol;
}

}  // namespace

Case case_of(std::string_view text, const Options& options) {
  Case result = parse_case(text, options.input);
  apply_to(result, options);
  AdaptOptions& adapt = result.adapt;
  adapt.balance = options.applied_to(adapt.balance);
  if (options.max_dofs) adapt.max_dofs = options.max_dofs;
  if (options.tol) adapt.tol = options.tol;
  if (options.relative_tol) adapt.relative_tol = options.relative_tol;
  if (options.steps) adapt.steps = options.steps;
  if (options.degree) adapt.degree = *options.degree;
  if (options.max_degree) adapt.max_degree = options.max_degree;
  if (options.rtol) adapt.rtol = options.rtol;
  apply_solver_options(options, adapt.solver);
  if (options.meshing) {
    adapt.meshing = detail::named<Meshing>(*options.meshing, meshing_names, "way of meshing");
  }
  if (options.estimator) {
    adapt.estimator =
        options.estimator == "residual" ? Estimator::residual : Estimator::hierarchical;
  }
  if (options.reproducible) adapt.reproducible = true;
  if (options.uniform) adapt.marking = Marking::uniform;
  if (options.errors == "none") adapt.verification = Verification::never;
  if (options.errors == "every") adapt.verification = Verification::every;
  return result;
}

FlowCase flow_case_of(std::string_view text, const Options& options) {
  FlowCase task = parse_flow_case(text, options.input);
  apply_to(task, options);
  FlowOptions& flow = task.options;
  flow.balance = options.applied_to(flow.balance);
  if (options.end) flow.end = options.end;
  if (options.max_cells) flow.max_cells = *options.max_cells;
  if (options.max_level) flow.max_level = options.max_level;
  if (options.degree) flow.degree = *options.degree;
  if (options.enrichment) {
    flow.enrichment =
        detail::named<Enrichment>(*options.enrichment, enrichment_names, "enrichment");
  }
  if (options.stepping) {
    flow.stepping = detail::named<Stepping>(*options.stepping, stepping_names, "way of stepping");
  }
  if (flow.end || task.is_steady) return task;
  throw Error(options.input + ": the run has no end; add end = 1 or steady = true under [time]");
}

}  // namespace coppice::drivers
