#include <coppice/solvers/adaptive.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/partition/quality.hpp>
#include <coppice/solvers/detail/conjugate_gradients.hpp>
#include <coppice/solvers/detail/estimator.hpp>
#include <coppice/solvers/detail/multigrid.hpp>
#include <coppice/solvers/marking.hpp>

namespace coppice {
namespace detail {
namespace {

// The algebraic error to aim for, as a share of the last mesh's estimate, and the most to accept,
// as a share of the new one. The estimate is several times the true error.
constexpr double aimed_share = 0.01;
constexpr double accepted_share = 0.03;
constexpr double full_reduction = 1e-13;

void check_options(const AdaptOptions& options) {
  if (!(options.fraction > 0 && options.fraction <= 1)) {
    throw Error("the marking fraction is out of range; make it more than 0 and at most 1");
  }
  if (options.tol && !(*options.tol > 0)) throw Error("tol is not positive; make it so");
  if (options.rtol && !(*options.rtol > 0 && *options.rtol < 1)) {
    throw Error("rtol is out of range; make it more than 0 and less than 1");
  }
}

double root_of_sum(const Communicator& comm, const Array<double>& squares) {
  const double total = comm.sum(sum(
      "coppice::solvers::sum_estimates", length(squares),
      KOKKOS_LAMBDA(Index i) { return squares(i); }));
  if (!is_finite(total)) {
    throw Error("the error estimate overflowed; scale the coefficients and data nearer to 1",
                Error::Kind::limit);
  }
  return std::sqrt(total);
}

Array<double> roots_of(const Array<double>& squares) {
  return tabulate<double>(
      "coppice::solvers::estimates", length(squares),
      KOKKOS_LAMBDA(Index i) { return math::sqrt(squares(i)); });
}

// Improves u on one mesh, fills in the step, and returns the squared estimates.
template <int D>
Array<double> solve_and_estimate(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                 const AdaptOptions& options, double last_estimate,
                                 const Array<double>& u, Step& step, Timers& timers) {
  const auto coefficients =
      timers.time(Phase::assemble, [&] { return sample_coefficients(mesh, problem); });
  const auto system =
      timers.time(Phase::assemble, [&] { return assemble(mesh, problem, coefficients, u); });
  Multigrid multigrid = timers.time(Phase::solve, [&] {
    return Multigrid(system, make_vertex_hierarchy(mesh), MultigridSettings::for_dimension(D));
  });
  const Preconditioner cycle = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };

  // The estimate may fall by more than was foreseen, and then the solve goes on.
  for (step.estimate = last_estimate;;) {
    const Tolerance tolerance = options.rtol
                                    ? Tolerance{*options.rtol, 0}
                                    : Tolerance{full_reduction, aimed_share * step.estimate};
    const Convergence convergence = timers.time(Phase::solve, [&] {
      return conjugate_gradients(system, cycle, u, tolerance, options.max_iterations);
    });
    step.iterations += convergence.iterations;
    Array<double> squares = timers.time(Phase::estimate, [&] {
      Array<double> result = estimate_errors(mesh, problem, coefficients, u);
      step.estimate = root_of_sum(mesh.comm(), result);
      return result;
    });
    if (convergence.energy_error <= accepted_share * step.estimate) return squares;
  }
}

std::optional<Stop> reason_to_stop(const AdaptOptions& options, const Step& step, int refinements) {
  const bool unbounded = !options.max_dofs && !options.tol && !options.steps;
  const auto max_dofs = unbounded ? AdaptOptions::default_max_dofs : options.max_dofs;
  if (options.tol && step.estimate <= *options.tol) return Stop::tol;
  if (max_dofs && step.dofs >= *max_dofs) return Stop::max_dofs;
  if (options.steps && refinements >= *options.steps) return Stop::steps;
  return std::nullopt;
}

// A marked cell has D levels of bisection, so that the loop needs few steps.
template <int D>
Marks mark(const Communicator& comm, const Array<double>& squares, const AdaptOptions& options) {
  switch (options.marking) {
    case Marking::dorfler: return mark_dorfler(comm, squares, options.fraction, D);
    case Marking::maximum: return mark_maximum(comm, squares, options.fraction, D);
    default: return mark_all(length(squares), D);
  }
}

}  // namespace
}  // namespace detail

template <int D>
Step describe_step(const Forest<D>& forest, GlobalIndex migrated) {
  Step step;
  step.cells = forest.global_cells();
  step.imbalance = imbalance(forest.comm(), forest.owned_cells());
  step.migrated = migrated;
  step.shadow_cells = forest.comm().sum(GlobalIndex{forest.shadow_cells()});
  return step;
}

template <int D>
Solution<D> solve_adaptively(Forest<D> forest, const Problem& problem, const AdaptOptions& options,
                             Timers& timers, const std::function<void(const Step&)>& on_step) {
  detail::check_options(options);
  const Communicator comm = forest.comm();
  const auto bound =
      timers.time(Phase::read, [&] { return detail::BoundProblem(problem, *forest.coarse()); });
  std::vector<Step> steps;
  DeviceUse used = device_use();
  Fields carried;  // The last mesh's solution, if the next solve is to start from it.
  for (GlobalIndex migrated = 0;;) {
    const LeafMesh<D> mesh = timers.time(Phase::refine, [&] { return make_leaf_mesh(forest); });
    const Array<double> u = timers.time(Phase::refine, [&] {
      return carried.vertices.empty()
                 ? filled("coppice::solvers::u", mesh.cells.vertex_count(), 0.0)
                 : mesh.from_forest(std::exchange(carried, {}).vertices[0]);
    });
    Step step = timers.time(Phase::partition, [&] { return describe_step(forest, migrated); });
    step.dofs = mesh.global_vertices;
    const Array<double> squares = detail::solve_and_estimate(
        mesh, bound, options, steps.empty() ? 0 : steps.back().estimate, u, step, timers);

    std::optional<Stop> stop =
        detail::reason_to_stop(options, step, static_cast<int>(steps.size()));
    std::string limit;
    if (!stop) {
      Marks marks =
          timers.time(Phase::estimate, [&] { return detail::mark<D>(comm, squares, options); });
      if (!options.rtol)
        carried.vertices = {timers.time(Phase::refine, [&] { return mesh.to_forest(u); })};
      migrated = rebalance(forest, marks, carried, options.imbalance_limit, timers);
      try {
        forest = timers.time(Phase::refine, [&] { return refine(forest, marks, carried); });
      } catch (const Error& error) {
        if (error.kind() != Error::Kind::limit) throw;
        stop = Stop::limit;
        limit = error.what();
      }
    }

    if (bound.has_exact && (options.verification == Verification::every ||
                            (options.verification == Verification::last && stop))) {
      const auto errors =
          timers.time(Phase::verify, [&] { return detail::true_errors(mesh, bound, u); });
      step.error_l2 = errors.l2;
      step.error_h1 = errors.h1;
    }
    step.device = device_use() - used;
    used = device_use();
    steps.push_back(step);
    if (on_step) timers.time(Phase::output, [&] { on_step(step); });
    if (stop) return {mesh, u, detail::roots_of(squares), steps, *stop, limit};
  }
}

template Step describe_step(const Forest<2>&, GlobalIndex);
template Step describe_step(const Forest<3>&, GlobalIndex);
template Solution<2> solve_adaptively(Forest<2>, const Problem&, const AdaptOptions&, Timers&,
                                      const std::function<void(const Step&)>&);
template Solution<3> solve_adaptively(Forest<3>, const Problem&, const AdaptOptions&, Timers&,
                                      const std::function<void(const Step&)>&);

}  // namespace coppice
