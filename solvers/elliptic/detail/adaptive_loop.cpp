#include <coppice/solvers/elliptic/detail/adaptive_loop.hpp>

#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/solvers/elliptic/detail/checks/energy_checks.hpp>
#include <coppice/solvers/elliptic/detail/checks/hidden_data.hpp>
#include <coppice/solvers/elliptic/detail/checks/maximum_principle.hpp>
#include <coppice/solvers/elliptic/detail/checks/polygon_corners.hpp>
#include <coppice/solvers/elliptic/detail/checks/stress_checks.hpp>
#include <coppice/solvers/elliptic/detail/compatibility_condition.hpp>
#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>
#include <coppice/solvers/elliptic/detail/hp/options.hpp>
#include <coppice/solvers/elliptic/detail/problem_fingerprint.hpp>
#include <coppice/solvers/elliptic/detail/results/step_results.hpp>
#include <coppice/solvers/elliptic/detail/stopping_criteria.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

void check_options(const AdaptOptions& options, int dimension) {
  options.degree == AdaptOptions::auto_degree ? check_hp_options(options, dimension)
                                              : check_degree(options.degree, dimension);
  if (!(options.fraction > 0 && options.fraction <= 1)) {
    throw Error("the marking fraction is out of range; make it more than 0 and at most 1");
  }
  if (!(options.coarsening >= 0 && is_finite(options.coarsening))) {
    throw Error("coarsening is out of range; make it 0 or more");
  }
  if (options.levels && (*options.levels < 1 || *options.levels > AdaptOptions::most_levels)) {
    throw Error(fmt::format("levels is out of range; make it 1 to {}", AdaptOptions::most_levels));
  }
  if (options.tol && !(*options.tol > 0)) throw Error("tol is not positive; make it so");
  if (options.relative_tol && !(*options.relative_tol > 0 && *options.relative_tol < 1))
    throw Error("relative_tol is out of range; make it a number between 0 and 1, such as 0.01");
  check_solver_options(options);
}

// If that was the only bound, the default one on the unknowns takes its place.
AdaptOptions without_tol(AdaptOptions options) {
  options.tol.reset();
  return options;
}

// The full-domain methods need all roots on every rank.
template <int D>
Forest<D> first_forest(const Forest<D>& given, const AdaptOptions& options,
                       std::optional<Checkpoint<D>>& start) {
  const Forest<D>& forest = start ? start->mesh.forest : given;
  const Solver solver = options.chosen_solver();
  const bool is_full_domain =
      options.meshing == Meshing::bank_holst ||
      (solver != Solver::multigrid && solver != Solver::additive && solver != Solver::ilu);
  if (!is_full_domain || forest.holds_all_roots()) return forest;
  Forest<D> whole = with_all_roots(forest, options.balance.max_memory);
  if (start) start->mesh = make_leaf_mesh(whole);
  return whole;
}

Array<double> roots_of(const Array<double>& squares) {
  return tabulate<double>(
      "coppice::solvers::estimates", length(squares),
      KOKKOS_LAMBDA(Index i) { return math::sqrt(squares(i)); });
}

}  // namespace

template <int D>
AdaptiveLoop<D>::AdaptiveLoop(Forest<D> forest, const AdaptOptions& options, Timers& timers,
                              std::function<void(const Step&)> on_step,
                              Checkpointing<D> checkpointing, std::string problem)
    : options_(options),
      given_tol_(options.tol),
      timers_(timers),
      on_step_(std::move(on_step)),
      checkpointing_(std::move(checkpointing)),
      fingerprint_(std::move(problem)),
      adapter_(first_forest(forest, options, checkpointing_.start),
               options.degree == AdaptOptions::auto_degree, options_, progress_, timers) {
  check_options(options, D);
  if (adapter_.is_hp()) options_.degree = first_degree(options, *adapter_.forest().metadata());
  if (options.relative_tol && !options.tol) options_.tol = 0;
  if (const auto& start = checkpointing_.start)
    check_fingerprint(start->records, start->source, fingerprint_);
}

// A mesh that locks has too small a u, and so too small an estimate.
template <int D>
std::optional<Stop> AdaptiveLoop<D>::judge(const Solved<D>& now,
                                           const BoundProblem& problem) const {
  const auto stop = reason_to_stop(options_, now.step, progress_.refinements);
  if (stop != Stop::tol || problem.components == 1 || options_.degree > 1 ||
      !timers_.time(Phase::estimate, [&] { return measure_locking(now, problem).is_stiff(); })) {
    return stop;
  }
  return reason_to_stop(without_tol(options_), now.step, progress_.refinements);
}

// Locking explains a rising estimate and stress.
template <int D>
std::vector<Warning> AdaptiveLoop<D>::doubts(const Solved<D>& now,
                                             const BoundProblem& problem) const {
  std::vector<Warning> found = problem.warnings;
  found.insert(found.end(), now.warnings.begin(), now.warnings.end());
  const auto add = [&](const std::optional<Warning>& warning) {
    if (warning) found.push_back(*warning);
    return warning.has_value();
  };
  if (progress_.has_hidden_data && mark_hidden_data(now.mesh, problem, options_.degree)) {
    add(Warning{"hidden-data",
                problem.place +
                    ": a source, a coefficient or a boundary value has a feature that is smaller "
                    "than the cells, and is mostly missed; allow more refinement"});
  }
  if (problem.components > 1 && options_.degree == 1 &&
      add(measure_locking(now, problem).warning(problem.place)))
    return found;
  if (problem.components == 1) add(check_maximum_principle(now, problem));
  add(check_polygons(now.mesh, problem));
  add(check_peaks(progress_.peaks, D, problem.place));
  // A later time's first mesh was made for another problem, and is then coarsened.
  if (!progress_.is_following()) add(check_estimates(now, problem, progress_.steps));
  return found;
}

// Steps alone would let the mesh grow with every time.
template <int D>
void AdaptiveLoop<D>::bound_growth() {
  if (progress_.is_following() && !options_.tol && !max_dofs_of(options_))
    options_.max_dofs = progress_.first_dofs;
}

template <int D>
Solved<D> AdaptiveLoop<D>::resume(const BoundProblem& problem) {
  return timers_.time(Phase::read, [&] {
    Solved<D> solved = solved_from(*checkpointing_.start, progress_, problem,
                                   adapter_.is_hp() ? AdaptOptions::auto_degree : options_.degree);
    checkpointing_.start.reset();
    bound_growth();
    return solved;
  });
}

template <int D>
void AdaptiveLoop<D>::measure(Solved<D>& now, const BoundProblem& problem, bool is_first) {
  timers_.time(Phase::estimate, [&] { add_results(now, problem, options_, is_first); });
  if (!options_.relative_tol) return;
  options_.tol =
      max(given_tol_.value_or(0), estimate_for(*options_.relative_tol, now.step, options_));
}

template <int D>
void AdaptiveLoop<D>::save(const Solved<D>& now, const BoundProblem& problem) {
  if (!checkpointing_.save) return;
  timers_.time(Phase::output, [&] {
    Checkpoint<D> checkpoint = checkpoint_of(now, progress_, problem);
    checkpoint.records.texts["problem"] = fingerprint_;
    checkpointing_.save(checkpoint);
  });
}

template <int D>
bool AdaptiveLoop<D>::is_interrupted() const {
  return checkpointing_.is_interrupted &&
         adapter_.forest().comm().any(checkpointing_.is_interrupted());
}

// Makes the next mesh, or else returns why there is none.
template <int D>
std::optional<Stop> AdaptiveLoop<D>::adapt(const Solved<D>& now, const BoundProblem& problem,
                                           CompatibilityCondition& sheet) {
  const bool may_coarsen = progress_.is_following() && progress_.is_first_mesh() &&
                           options_.coarsening > 0 && options_.steps != 0 &&
                           options_.marking != Marking::uniform;
  if (!may_coarsen || !adapter_.coarsen(now)) {
    std::optional<Marks> hidden;
    if (progress_.refinements == 0) {
      hidden = timers_.time(Phase::estimate,
                            [&] { return mark_hidden_data(now.mesh, problem, options_.degree); });
    }
    const auto stop =
        hidden ? reason_to_stop(without_tol(options_), now.step, 0) : judge(now, problem);
    if (hidden && (stop || options_.marking == Marking::uniform)) {
      progress_.has_hidden_data = true;
      hidden.reset();
    }
    sheet.enter(now.balances, now.step.dofs, stop.has_value());
    if (stop && !now.step.time) return stop;
    if (is_interrupted()) return Stop::interrupt;
    if (stop) return stop;
    const int apart = hidden ? 0 : adapter_.mesh_apart(now, problem);
    if (apart == 0 &&
        !(hidden ? adapter_.uncover(*hidden, now, problem) : adapter_.refine(now, problem)))
      return Stop::limit;
    progress_.refinements += max(apart, 1);
  }
  return is_interrupted() ? std::optional(Stop::interrupt) : std::nullopt;
}

template <int D>
Solution<D> AdaptiveLoop<D>::solve(const Problem& problem, std::optional<double> time) {
  const auto bound = timers_.time(
      Phase::read, [&] { return BoundProblem(problem, *adapter_.forest().metadata()); });
  adapter_.prepare_for(bound);
  CompatibilityCondition sheet(bound, *adapter_.forest().metadata(), progress_.sheet);
  for (;;) {
    const bool resumes = checkpointing_.start.has_value();
    Solved<D> now = resumes ? resume(bound) : adapter_.solve(bound, time);
    timers_.time(Phase::estimate, [&] { check_softening(now, bound); });
    measure(now, bound,
            resumes ? now.step.probes.size() < bound.probes.size() : progress_.steps.empty());
    save(now, bound);
    if (bound.components > 1)
      progress_.peaks.push_back(
          timers_.time(Phase::estimate, [&] { return find_peak(now, bound); }));
    const std::optional<Stop> stop = adapt(now, bound, sheet);

    const bool is_last = stop && stop != Stop::interrupt;
    if (bound.has_exact && (options_.verification == Verification::every ||
                            (options_.verification == Verification::last && is_last))) {
      const auto errors = timers_.time(Phase::verify, [&] {
        return now.polynomials ? true_errors(now.mesh, bound, *now.polynomials)
                               : true_errors(now.mesh, bound, now.u);
      });
      now.step.error_l2 = errors.l2;
      now.step.error_h1 = errors.h1;
      now.step.error_energy = errors.energy;
    }
    const std::vector<Warning> warnings =
        is_last ? timers_.time(Phase::estimate, [&] { return doubts(now, bound); })
                : std::vector<Warning>();
    now.step.device = device_use() - used_;
    used_ = device_use();
    progress_.steps.push_back(now.step);
    if (on_step_) timers_.time(Phase::output, [&] { on_step_(now.step); });
    if (!stop) continue;

    if (progress_.history.notice) now.notices.push_back(*progress_.history.notice);
    for (const auto& more : {sheet.notices(now.balances), bound.notices}) {
      now.notices.insert(now.notices.begin(), more.begin(), more.end());
    }
    return timers_.time(Phase::estimate, [&] { return solution_of(now, *stop, warnings); });
  }
}

template <int D>
Solution<D> AdaptiveLoop<D>::solution_of(const Solved<D>& now, Stop stop,
                                         std::vector<Warning> warnings) {
  Solution<D> solution{now.mesh,
                       now.u,
                       roots_of(now.squares),
                       {progress_.steps.begin() + progress_.first_step, progress_.steps.end()},
                       stop,
                       adapter_.limit(),
                       now.notices,
                       now.polynomials,
                       std::move(warnings),
                       now.degrees.template first<std::uint8_t>(length(now.squares))};
  if (!now.degrees.are_mixed()) return solution;
  const CellDegrees greatest = CellDegrees::all(now.degrees.greatest);
  solution.polynomials = with_degrees(now.polynomials.value(), greatest);
  solution.mesh.cells.curves = with_degrees(now.mesh.cells.curves, greatest);
  return solution;
}

template <int D>
void AdaptiveLoop<D>::go_on_from(const Solution<D>& last, bool has_same_matrix) {
  adapter_.carry(last.mesh, last.u, last.polynomials,
                 adapter_.is_hp() ? CellDegrees::of(last.mesh, last.degrees) : CellDegrees{});
  if (!progress_.is_following()) progress_.first_dofs = last.steps.back().dofs;
  progress_.times.push_back(last.steps.back().time.value_or(0));
  progress_.first_step = static_cast<int>(progress_.steps.size());
  progress_.refinements = 0;
  progress_.sheet.clear();
  progress_.peaks.clear();
  progress_.has_hidden_data = false;
  if (!has_same_matrix) progress_.history = {};
  bound_growth();
}

template class AdaptiveLoop<2>;
template class AdaptiveLoop<3>;

}  // namespace coppice::detail
