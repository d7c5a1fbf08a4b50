#include <coppice/solvers/elliptic/detail/iterative_refinement.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/elliptic/detail/softening.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>

namespace coppice::detail {
namespace {

constexpr const char* refinement_label = "coppice::solvers::iterative_refinement";

constexpr double unit_round_off = 0x1p-53;
constexpr double pass_reduction = 1e-6;
constexpr int most_passes = 12;

double greatest_magnitude(const Communicator& comm, const Array<double>& u, Index count) {
  return comm.max(
      max(0.0, maximum<double>(
                   refinement_label, count, KOKKOS_LAMBDA(Index i) { return math::fabs(u(i)); })));
}

// Returns the most that a residual is above what its row allows, as a ratio. Clears those that are
// allowed and yet larger than any that is not, so that the next solve does not heed only them.
double judge_rows(const Communicator& comm, const Array<double>& r, const Array<double>& scales,
                  double factor) {
  const auto excess = KOKKOS_LAMBDA(Index i) {
    return r(i) == 0 ? 0 : math::fabs(r(i) / (factor * scales(i)));
  };
  const double largest = comm.max(maximum<double>(
      refinement_label, length(r),
      KOKKOS_LAMBDA(Index i) { return excess(i) > 1 ? math::fabs(r(i)) : 0; }));
  const double worst = comm.max(maximum<double>(refinement_label, length(r), excess));
  for_each(
      refinement_label, worst > 1 ? length(r) : 0, KOKKOS_LAMBDA(Index i) {
        if (math::fabs(r(i)) > largest) r(i) = 0;
      });
  return worst;
}

// Until each residual is at most its scale times factor(). Leaves them in r. Round-off may keep
// them a little above.
std::optional<Convergence> refine_until(Equations equations, const Solve& solver,
                                        const Array<double>& load, const Array<double>& u,
                                        const Array<double>& r, const Array<double>& scales,
                                        const std::function<double()>& factor) {
  equations.load = load;
  const KrylovSpace space(equations, 1);
  const auto correction = allocate<double>(refinement_label, u.extent(0));
  Convergence total;
  double last = HUGE_VAL;
  double initial = 0;
  for (int pass = 0; pass < most_passes; ++pass) {
    const double square = space.residual(u, r);
    if (pass == 0) initial = square;
    total.reduction = initial > 0 ? std::sqrt(square / initial) : 0;
    const double excess = judge_rows(equations.comm(), r, scales, factor());
    if (excess <= 1 || (excess < 30 && excess > 0.5 * last)) {
      space.update_ghosts(u);
      return total;
    }
    last = excess;
    clear(correction);
    total.iterations += solver(r, correction, {pass_reduction, 0}).iterations;
    combine(1, slice(correction, 0, r.extent(0)), 1, u);
  }
  return std::nullopt;
}

// The most that rounding can leave in each row.
Array<double> rounding_load(const Array<double>& r, const Array<double>& diagonal, double size) {
  return tabulate<double>(
      refinement_label, length(r), KOKKOS_LAMBDA(Index i) {
        return max(math::fabs(r(i)), unit_round_off * size * math::fabs(diagonal(i)));
      });
}

// Where the material varies within a region, any part may float.
double floating_contrast(const LinearSystem& system, const BoundProblem& problem) {
  return problem.has_varying_material || problem.has_varying_reaction ? system.contrast
                                                                      : problem.floating_contrast;
}

}  // namespace

// A cycle reduces all parts of the error alike. The other solvers leave the floating parts to the
// last.
bool is_high_contrast(const LinearSystem& system, const BoundProblem& problem,
                      const AdaptOptions& options) {
  const bool has_cycle = options.chosen_solver() <= Solver::fudop;
  return system.contrast > 1e6 ||
         (!has_cycle && floating_contrast(system, problem) * options.rtol.value_or(1e-4) > 0.02);
}

HighContrast::HighContrast(Equations given, Array<double> given_diagonal,
                           const LinearSystem& linear, const BoundProblem& problem,
                           const AdaptOptions& options)
    : equations(std::move(given)),
      diagonal(std::move(given_diagonal)),
      method(options.chosen_solver()),
      contrast(linear.contrast),
      may_be_unresolved(floating_contrast(linear, problem) > unresolved_contrast) {}

// The bound on the error is Skeel's: the response to the worst that rounding could do.
Convergence HighContrast::solve(const Solve& solver, const Array<double>& load,
                                const Array<double>& u) const {
  const Communicator& comm = equations.comm();
  const Index rows = length(load);
  const auto r = allocate<double>(refinement_label, rows);
  const auto reached = refine_until(equations, solver, load, u, r, diagonal, [&] {
    return 32 * unit_round_off * greatest_magnitude(comm, u, rows);
  });
  if (!reached) throw contrast_error(method, contrast);
  if (!may_be_unresolved) return *reached;
  const double size = greatest_magnitude(comm, u, rows);
  const Array<double> noise = rounding_load(r, diagonal, size);
  const auto response = filled(refinement_label, length(u), 0.0);
  if (!refine_until(equations, solver, noise, response, r, noise, [] { return 0.1; }) ||
      greatest_magnitude(comm, response, rows) > 0.03 * size) {
    throw contrast_error(method, contrast);
  }
  return *reached;
}

}  // namespace coppice::detail
