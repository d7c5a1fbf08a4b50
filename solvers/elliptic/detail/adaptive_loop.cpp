#include <coppice/solvers/elliptic/detail/adaptive_loop.hpp>

#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/solvers/elliptic/detail/bank_holst.hpp>
#include <coppice/solvers/elliptic/detail/checks/energy_checks.hpp>
#include <coppice/solvers/elliptic/detail/checks/hidden_data.hpp>
#include <coppice/solvers/elliptic/detail/checks/maximum_principle.hpp>
#include <coppice/solvers/elliptic/detail/checks/polygon_corners.hpp>
#include <coppice/solvers/elliptic/detail/checks/stress_checks.hpp>
#include <coppice/solvers/elliptic/detail/compatibility_condition.hpp>
#include <coppice/solvers/elliptic/detail/grading.hpp>
#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>
#include <coppice/solvers/elliptic/detail/hp/cell_costs.hpp>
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

// The least that a solve by multigrid was measured to take.
template <int D>
double bytes_per_cell(int components, int degree) {
  const double linear = components == 1 ? (D == 2 ? 260 : 245) : (D == 2 ? 640 : 900);
  return degree == 1 ? linear : linear + 80 * components * std::pow(degree, D) / (D == 2 ? 2 : 6);
}

// If that was the only bound, the default one on the unknowns takes its place.
AdaptOptions without_tol(AdaptOptions options) {
  options.tol.reset();
  return options;
}

Array<double> raised_where(const Marks& marks, const Array<double>& degrees, double degree) {
  return tabulate<double>(
      "coppice::solvers::degrees", length(marks), KOKKOS_LAMBDA(Index cell) {
        return marks(cell) != 0 ? max(degrees(cell), degree) : degrees(cell);
      });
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
    : forest_(std::move(forest)),
      options_(options),
      is_hp_(options.degree == AdaptOptions::auto_degree),
      given_tol_(options.tol),
      timers_(timers),
      on_step_(std::move(on_step)),
      checkpointing_(std::move(checkpointing)),
      fingerprint_(std::move(problem)) {
  check_options(options, D);
  if (is_hp_) options_.degree = first_degree(options, *forest_.coarse());
  if (options.relative_tol && !options.tol) options_.tol = 0;
  if (const auto& start = checkpointing_.start) {
    check_fingerprint(start->records, start->source, fingerprint_);
    forest_ = start->mesh.forest;
  }
}

template <int D>
void AdaptiveLoop<D>::carry(const LeafMesh<D>& mesh, const Array<double>& u,
                            const std::optional<CellPolynomials<D>>& polynomials,
                            const CellDegrees& degrees) {
  timers_.time(Phase::refine, [&] {
    carried_ = {};
    carried_ = Carried<D>::from(mesh, u, polynomials, components_, !options_.rtol, has_shapes_);
    if (is_hp_) carry_degrees(degrees.first<double>(mesh.cells.owned_cells));
  });
}

template <int D>
void AdaptiveLoop<D>::carry_degrees(const Array<double>& degrees) {
  carried_.fields.cells = {degrees, cell_costs<D>(degrees)};
}

template <int D>
void AdaptiveLoop<D>::count_balancing(const Balancing& done) {
  balancing_ = {balancing_.cells + done.cells, balancing_.bytes + done.bytes,
                balancing_.iterations + done.iterations,
                max(balancing_.refinement_imbalance, done.refinement_imbalance)};
}

// Conformity splits other cells than were planned, so the degrees go by the cells that have come.
template <int D>
void AdaptiveLoop<D>::change_degrees(const HpPlan<D>& plan) {
  timers_.time(Phase::estimate, [&] { carry_degrees(plan.degrees_on(forest_)); });
  count_balancing(balancer_->balance(forest_, carried_.fields, timers_));
  progress_.history.estimate = plan.predicted_estimate();
}

template <int D>
Marks AdaptiveLoop<D>::mark(const Solved<D>& now, const BoundProblem& problem) const {
  const Array<double>& squares = now.squares;
  const Step& step = now.step;
  const Communicator& comm = forest_.comm();
  const double halvings = marked_levels<D>(options_) / double{D};
  const bool fixes =
      (is_following() || progress_.has_meshed_apart) && options_.marking == Marking::dorfler;
  Marks marks = mark_by<D>(
      options_, comm, squares,
      fixes ? fraction_to_reach(best_mesh<D>(comm, squares, step, options_).total, step.estimate,
                                options_.fraction, halvings, options_.degree)
            : options_.fraction);
  const bool has_stalled =
      !is_first_mesh() && step.estimate > 0.995 * progress_.steps.back().estimate;
  if (fixes || !(problem.has_convection || has_stalled)) return marks;
  return with_fair_growth<D>(marks, options_, comm, squares, step.cells);
}

// Refines, with no solve between, until quadrature sees all the data or the mesh is large. Returns
// false if a limit kept it from refining.
template <int D>
bool AdaptiveLoop<D>::uncover(Marks marks, const Solved<D>& now, const BoundProblem& problem) {
  constexpr int most_rounds = 24;
  const double most_cells =
      static_cast<double>(max_dofs_of(options_).value_or(AdaptOptions::default_max_dofs)) *
      static_cast<double>(now.step.cells) / static_cast<double>(now.step.dofs);
  carry(now);
  balancing_ = {};
  // A higher degree's rules see the data on larger cells.
  const int degree = is_hp_ ? min(6, max_degree_of(options_, D)) : options_.degree;
  if (is_hp_)
    carry_degrees(raised_where(marks, carried_.fields.cells[Carried<D>::degree_field], degree));
  for (int round = 0;
       round < most_rounds && static_cast<double>(forest_.global_cells()) < most_cells; ++round) {
    if (!refine_by(marks, nullptr)) return false;
    const auto more = timers_.time(Phase::estimate, [&] {
      return mark_hidden_data(make_leaf_mesh(forest_), problem, degree);
    });
    if (!more) return true;
    marks = *more;
  }
  progress_.has_hidden_data = true;
  return true;
}

// A mesh that locks has too small a u, and so too small an estimate.
template <int D>
std::optional<Stop> AdaptiveLoop<D>::judge(const Solved<D>& now,
                                           const BoundProblem& problem) const {
  const auto stop = reason_to_stop(options_, now.step, progress_.refinements);
  if (stop != Stop::tol || components_ == 1 || options_.degree > 1 ||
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
  if (components_ > 1 && options_.degree == 1 &&
      add(measure_locking(now, problem).warning(problem.place)))
    return found;
  if (components_ == 1) add(check_maximum_principle(now, problem));
  add(check_polygons(now.mesh, problem));
  add(check_peaks(progress_.peaks, D, problem.place));
  // A later time's first mesh was made for another problem, and is then coarsened.
  if (!is_following()) add(check_estimates(now, problem, progress_.steps));
  return found;
}

// Takes the place of the next refinements, if it is asked for and the time has come. Returns how
// many those are.
template <int D>
int AdaptiveLoop<D>::mesh_apart_once(const Solved<D>& now, const BoundProblem& problem) {
  if (options_.meshing != Meshing::bank_holst || is_following() || progress_.has_meshed_apart ||
      !timers_.time(Phase::partition, [&] {
        return can_share_error<D>(now.mesh.comm(), now.squares, options_.degree);
      })) {
    return 0;
  }
  const MeshedApart<D> apart =
      mesh_apart(now.mesh, now.squares, problem, options_, progress_.refinements, timers_);
  progress_.has_meshed_apart = true;
  if (apart.refinements == 0) return 0;
  forest_ = apart.forest;
  carried_ = Carried<D>::with(apart.carried, now.mesh, now.polynomials, !options_.rtol);
  balancing_ = apart.balancing;
  progress_.history.estimate = apart.estimate;
  return apart.refinements;
}

// Returns whether any cell went, or got a lower degree.
template <int D>
bool AdaptiveLoop<D>::coarsen_once(const Solved<D>& now) {
  if (is_hp_) {
    const auto plan =
        timers_.time(Phase::estimate, [&] { return HpPlan<D>::to_coarsen(now, options_); });
    if (!plan.saves_work()) return false;
    carry(now);
    forest_ = timers_.time(Phase::refine,
                           [&] { return coarsen(forest_, plan.marks(), carried_.fields); });
    balancing_ = {};
    change_degrees(plan);
    return true;
  }
  const Marks marks = timers_.time(Phase::estimate, [&] {
    const double share = best_mesh<D>(now.mesh.comm(), now.squares, now.step, options_).share;
    return mark_for_coarsening(forest_, now.squares, options_.coarsening * share, options_.degree);
  });
  carry(now);
  Forest<D> coarser =
      timers_.time(Phase::refine, [&] { return coarsen(forest_, marks, carried_.fields); });
  if (coarser.global_cells() == forest_.global_cells()) return false;
  balancing_ = balancer_->balance(coarser, carried_.fields, timers_);
  forest_ = coarser;
  return true;
}

// Returns false if a limit kept it from refining.
template <int D>
bool AdaptiveLoop<D>::refine_by(const Marks& marks, const LeafMesh<D>* mesh) {
  try {
    const bool is_uniform = options_.marking == Marking::uniform;
    count_balancing(balancer_->refine(forest_, marks, is_uniform, carried_.fields, timers_, mesh));
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::limit || !have_all_failed(forest_.comm())) throw;
    limit_ = error.what();
    return false;
  }
  return true;
}

template <int D>
bool AdaptiveLoop<D>::refine_graded(const Grading<D>& grading, const LeafMesh<D>& mesh) {
  grading.load(carried_.fields);
  if (!refine_by(grading.marks(), &mesh)) return false;
  // If a limit stops these, the next step meets it too, and reports it.
  while (const auto more = timers_.time(
             Phase::estimate, [&] { return grading.next_marks(forest_, carried_.fields); })) {
    if (!refine_by(*more, nullptr)) break;
  }
  limit_.clear();
  grading.unload(carried_.fields);
  return true;
}

template <int D>
bool AdaptiveLoop<D>::refine_once(const Solved<D>& now, const BoundProblem& problem) {
  const Marks marks = timers_.time(Phase::estimate, [&] { return mark(now, problem); });
  carry(now);
  balancing_ = {};
  if (is_hp_) {
    const auto plan = timers_.time(
        Phase::estimate, [&] { return HpPlan<D>::to_refine(now, problem.data, marks, options_); });
    carried_.fields.cells[Carried<D>::cost_field] = cell_costs<D>(plan.planned_degrees());
    if (!refine_graded(plan.grading(), now.mesh)) return false;
    change_degrees(plan);
    return true;
  }
  if (!is_graded(options_)) return refine_by(marks, &now.mesh);
  const auto grading = timers_.time(Phase::estimate, [&] {
    const BestMesh next = next_mesh<D>(forest_.comm(), now.squares, now.step, options_);
    return Grading<D>::at_degree(now.mesh, problem.data, now.squares, marks, next.share,
                                 options_.degree);
  });
  return refine_graded(grading, now.mesh);
}

// Steps alone would let the mesh grow with every time.
template <int D>
void AdaptiveLoop<D>::bound_growth() {
  if (is_following() && !options_.tol && !max_dofs_of(options_))
    options_.max_dofs = progress_.first_dofs;
}

template <int D>
Solved<D> AdaptiveLoop<D>::resume(const BoundProblem& problem) {
  return timers_.time(Phase::read, [&] {
    Solved<D> solved = solved_from(*checkpointing_.start, progress_, problem,
                                   is_hp_ ? AdaptOptions::auto_degree : options_.degree);
    checkpointing_.start.reset();
    bound_growth();
    return solved;
  });
}

template <int D>
Solved<D> AdaptiveLoop<D>::solve_mesh(const BoundProblem& problem, std::optional<double> time) {
  Step step = timers_.time(Phase::partition, [&] { return describe_step(forest_, balancing_); });
  if (is_first_mesh()) step.rounds = 0;  // Whatever made the mesh was no step of this solve.
  step.time = time;
  Solved<D> now = solve_on(timers_.time(Phase::refine, [&] { return make_leaf_mesh(forest_); }),
                           step, carried_, problem, options_, progress_.history, timers_);
  if (is_hp_) timers_.time(Phase::partition, [&] { describe_degrees(now); });
  return now;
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
  return checkpointing_.is_interrupted && forest_.comm().any(checkpointing_.is_interrupted());
}

// Makes the next mesh, or else returns why there is none.
template <int D>
std::optional<Stop> AdaptiveLoop<D>::adapt(const Solved<D>& now, const BoundProblem& problem,
                                           CompatibilityCondition& sheet) {
  const bool may_coarsen = is_following() && is_first_mesh() && options_.coarsening > 0 &&
                           options_.steps != 0 && options_.marking != Marking::uniform;
  if (!may_coarsen || !coarsen_once(now)) {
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
    const int apart = hidden ? 0 : mesh_apart_once(now, problem);
    if (apart == 0 && !(hidden ? uncover(*hidden, now, problem) : refine_once(now, problem)))
      return Stop::limit;
    progress_.refinements += max(apart, 1);
  }
  return is_interrupted() ? std::optional(Stop::interrupt) : std::nullopt;
}

template <int D>
Solution<D> AdaptiveLoop<D>::solve(const Problem& problem, std::optional<double> time) {
  const auto bound =
      timers_.time(Phase::read, [&] { return BoundProblem(problem, *forest_.coarse()); });
  components_ = bound.components;
  has_shapes_ = bound.shapes.has_shapes;
  if (!balancer_)
    balancer_.emplace(options_.balance)
        .expect_bytes_per_cell(bytes_per_cell<D>(components_, options_.degree));
  if (is_hp_) balancer_->weigh_by(Carried<D>::cost_field);
  CompatibilityCondition sheet(bound, *forest_.coarse(), progress_.sheet);
  for (;;) {
    const bool resumes = checkpointing_.start.has_value();
    Solved<D> now = resumes ? resume(bound) : solve_mesh(bound, time);
    timers_.time(Phase::estimate, [&] { check_softening(now, bound); });
    measure(now, bound,
            resumes ? now.step.probes.size() < bound.probes.size() : progress_.steps.empty());
    save(now, bound);
    if (components_ > 1)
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
                       limit_,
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
  carry(last.mesh, last.u, last.polynomials,
        is_hp_ ? CellDegrees::of(last.mesh, last.degrees) : CellDegrees{});
  balancing_ = {};
  if (!is_following()) progress_.first_dofs = last.steps.back().dofs;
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
