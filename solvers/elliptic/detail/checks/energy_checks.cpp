#include <coppice/solvers/elliptic/detail/checks/energy_checks.hpp>

#include <coppice/kernels/comm/global_sum.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* energy_label = "coppice::solvers::energy_checks";

struct Energies {
  double softened;
  double softer;    // In the cells that are softer than those.
  double roughest;  // If u changed by its own size from vertex to vertex.
};

template <int D, int B>
Energies energies_with(const Solved<D>& solved, const BoundProblem& problem) {
  const Cells<D> cells = solved.mesh.cells;
  const CellCoefficients<D, B> coefficients = sample_coefficients<B>(solved.mesh, problem);
  const ProblemData data = problem.data;
  const Array<double> u = solved.u;
  const double limit = 0.1 * problem.least_softened;
  const auto terms = tabulate<Point<3>>(
      energy_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Shape<D> shape(cells.corners(cell));
        const Flux<D, B> gradient = gradient_in<B>(cells, cell, shape, u);
        const Flux<D, B> flux = flux_of<D, B>(coefficients.law(cell), gradient);
        const Point<D> slope = (1 / shape.determinant) * shape.normals[0];
        double energy = 0;
        double square = 0;
        for (int c = 0; c < B; ++c) {
          // With the strain, since a rotation's terms would cancel only to round-off.
          Point<D> strain = gradient[c];
          for (int d = 0; d < B && B > 1; ++d) strain[d] = 0.5 * (gradient[c][d] + gradient[d][c]);
          energy += dot(flux[c], strain);
          square += u(cells.vertices(cell)[0] * B + c) * u(cells.vertices(cell)[0] * B + c);
        }
        const double stiffness = coefficients.stiffness(cell);
        const bool is_softened = &data.material(cells, cell) != &data.regions(cells.region(cell));
        return shape.measure() *
               Point<3>{{is_softened ? energy : 0, !is_softened && stiffness < limit ? energy : 0,
                         (stiffness + coefficients.added_stiffness(cell, shape.measure())) *
                             square * dot(slope, slope)}};
      });
  const Point<3> sums = global_sums(solved.mesh.comm(), energy_label, terms);
  return {sums[0], sums[1], sums[2]};
}

template <int D>
Energies energies_of(const Solved<D>& solved, const BoundProblem& problem) {
  return (problem.components == 1 ? energies_with<D, 1> : energies_with<D, D>)(solved, problem);
}

}  // namespace

template <int D>
void check_softening(const Solved<D>& solved, const BoundProblem& problem) {
  if (!is_finite(problem.least_softened)) return;
  const Energies energies = energies_of(solved, problem);
  const double estimate = solved.step.estimate;
  if (energies.softened <=
      1e-3 * (energies.softer + estimate * estimate) + 1e-26 * energies.roughest)
    return;
  throw Error(
      problem.place +
          ": u is lost in round-off, since a part that carries loads of its own is over 1e9 "
          "times as stiff as what holds it; give that part a 'dirichlet' value somewhere",
      Error::Kind::limit);
}

// Four times the unknowns take at least a quarter off a sound run's estimate.
template <int D>
std::optional<Warning> check_estimates(const Solved<D>& solved, const BoundProblem& problem,
                                       const std::vector<Step>& steps) {
  const Step& last = solved.step;
  const auto is_smaller = [&](const Step& step) { return 4 * step.dofs <= last.dofs; };
  const auto smaller = std::find_if(steps.rbegin(), steps.rend(), is_smaller);
  const bool has_smaller = smaller != steps.rend();
  if (!has_smaller && steps.size() < 3) return std::nullopt;
  const Step& earlier = has_smaller ? *smaller : steps.front();
  if (last.estimate <= (has_smaller ? 0.95 : 1.05) * earlier.estimate) return std::nullopt;
  // A feature that the mesh has only lately found may be well on its way.
  double highest = 0;
  for (const Step& step : steps) {
    if (step.dofs >= earlier.dofs) highest = std::max(highest, step.estimate);
  }
  if (last.estimate < 0.7 * highest ||
      last.estimate * last.estimate <= 1e-18 * energies_of(solved, problem).roughest) {
    return std::nullopt;
  }
  return Warning{
      "estimate",
      fmt::format("{}: the estimate has {} from {:.3g} at {} unknowns to {:.3g} at {}, so it does "
                  "not tell the error; raise --max-dofs if a layer is thinner than the cells, or "
                  "else smooth any jump in 'dirichlet' values and any singular load, which leave u "
                  "no finite energy",
                  problem.place, last.estimate > 1.05 * earlier.estimate ? "risen" : "stalled,",
                  earlier.estimate, earlier.dofs, last.estimate, last.dofs)};
}

#define INSTANTIATE(D)                                                                   \
  template void check_softening(const Solved<D>&, const BoundProblem&);                  \
  template std::optional<Warning> check_estimates(const Solved<D>&, const BoundProblem&, \
                                                  const std::vector<Step>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
