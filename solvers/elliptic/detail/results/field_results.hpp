// The probes, extremes and boundary integrals of a field; see fields.hpp.
#pragma once

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/solvers/elliptic/detail/results/boundary_integrals.hpp>
#include <coppice/solvers/elliptic/detail/results/step_results.hpp>
#include <coppice/solvers/elliptic/detail/stress_tensor.hpp>

namespace coppice::detail {

template <int D, int B, class Field>
NamedResults probe_results(const ProbeCells<D>& probes, const ProblemData& problem,
                           const Field& field) {
  const char* label = "coppice::solvers::probe_values";
  constexpr int width = B + (B == 1 ? D : 6);
  const Array<ProbeCell<D>> places = probes.cells;
  const auto values = allocate<double>(label, length(places) * width);
  const ValueChecks ignored;
  for_each(
      label, length(places), KOKKOS_LAMBDA(Index i) {
        const Index cell = places(i).cell;
        const Point<B> u = field.value(cell, places(i).at);
        const auto sample = FieldSample<D, B>::of(field, problem, ignored, cell, places(i).at);
        for (int c = 0; c < B; ++c) values(i * width + c) = u[c];
        sample.store_derivatives(problem.is_plane_stress, &values(i * width + B));
      });
  NamedResults results;
  const auto means = probes.means(values, width);
  for (std::size_t k = 0; k < means.size(); ++k) {
    auto& own = results[probes.probes[k].name];
    own["u"].assign(means[k].begin(), means[k].begin() + B);
    own[B == 1 ? "gradient" : "stress"].assign(means[k].begin() + B, means[k].end());
    if (B > 1) own["von_mises"] = {von_mises_of(&means[k][B])};
  }
  return results;
}

inline double sum_of_magnitudes(const Communicator& comm, const Array<double>& values) {
  return global_sum(
      comm, "coppice::solvers::reactions", length(values),
      KOKKOS_LAMBDA(Index i) { return math::fabs(values(i)); });
}

template <int D, int B, class Field>
void add_field_results(const Field& field, const ResultRequest<D>& request, Solved<D>& solved) {
  const BoundProblem& problem = request.problem;
  Step& step = solved.step;
  step.probes = problem.probes.empty() ? NamedResults()
                                       : probe_results<D, B>(request.probes, problem.data, field);
  if (!request.reactions) return;
  const Interval range = field.range(solved.mesh.comm());
  step.least = range.low;
  step.greatest = range.high;
  if (problem.groups.empty()) return;
  const auto classes =
      boundary_integrals<D, B>(solved.mesh, problem.data, field, *request.reactions);
  double noise = 0;
  double largest = 0;
  for (const auto& [name, members] : problem.groups) {
    BoundaryIntegrals<B> sum{};
    for (const Index kind : members) {
      const BoundaryIntegrals<B>& own = classes[kind];
      sum = {sum.measure + own.measure, sum.noise + own.noise, sum.u + own.u, sum.flux + own.flux};
    }
    for (int c = 0; c < B; ++c) sum.u[c] /= sum.measure;
    step.boundaries[name] = {{"measure", {sum.measure}},
                             {"mean", {sum.u.values, sum.u.values + B}},
                             {B == 1 ? "flux" : "force", {sum.flux.values, sum.flux.values + B}}};
    noise = max(noise, sum.noise);
    largest = max(largest, std::sqrt(dot(sum.flux, sum.flux)));
  }
  // With a constant u, all fluxes are round-off, and rightly so. So is a group's sum if as much
  // flows in as out.
  solved.has_noisy_fluxes =
      noise > 1e-3 * largest && range.high - range.low > 1e-6 * std::abs(range.high) &&
      noise > 1e-9 * sum_of_magnitudes(solved.mesh.comm(), *request.reactions);
}

}  // namespace coppice::detail
