#include <coppice/solvers/elliptic/detail/results/step_results.hpp>

#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>
#include <coppice/solvers/elliptic/detail/results/field_results.hpp>

namespace coppice::detail {
namespace {

// The estimate over the true error: the middle of its range in `scripts/bench calibration`.
double effectivity(const AdaptOptions& options) {
  if (options.estimator == Estimator::residual) return 3;
  return options.degree <= 3 ? 0.75 : 0.6;
}

template <int D, int B>
void add_linear_results(const ResultRequest<D>& request, Solved<D>& solved) {
  add_field_results<D, B>(LinearField<D, B>{solved.mesh.cells, solved.u}, request, solved);
}

}  // namespace

template <int D>
void add_results(Solved<D>& solved, const BoundProblem& problem, const AdaptOptions& options,
                 bool is_first) {
  ResultRequest<D> request{
      problem, ProbeCells<D>::of(solved.mesh, problem.probes, problem.shapes), {}};
  if (is_first) request.probes.refuse_outside();
  solved.warnings = request.probes.warnings();
  Step& step = solved.step;
  if (!step.energy_norm) {
    const Response response = solved.response ? *solved.response
                              : solved.polynomials
                                  ? response_of(solved.mesh, problem, *solved.polynomials)
                                  : response_of(solved.mesh, problem, solved.u);
    solved.response.reset();
    request.reactions = response.reactions;
    step.energy_norm = response.energy_norm;
    const double error = step.estimate / effectivity(options);
    step.relative_estimate = error > 0 ? error / std::hypot(error, response.energy_norm) : 0;
  }
  (solved.polynomials        ? add_polynomial_results<D>
   : problem.components == 1 ? add_linear_results<D, 1>
                             : add_linear_results<D, D>)(request, solved);
  if (!solved.has_noisy_fluxes) return;
  solved.warnings.push_back(
      {"flux-round-off",
       problem.place + ": the fluxes or forces at 'dirichlet' values are lost in round-off, since "
                       "u hardly varies in the material there; shift u so that those values are "
                       "near 0, or lower that material's stiffness"});
}

double estimate_for(double relative_tol, const Step& step, const AdaptOptions& options) {
  return effectivity(options) * step.energy_norm.value_or(0) * relative_tol /
         std::sqrt(1 - relative_tol * relative_tol);
}

template void add_results(Solved<2>&, const BoundProblem&, const AdaptOptions&, bool);
template void add_results(Solved<3>&, const BoundProblem&, const AdaptOptions&, bool);

}  // namespace coppice::detail
