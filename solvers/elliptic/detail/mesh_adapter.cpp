#include <coppice/solvers/elliptic/detail/mesh_adapter.hpp>

#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/solvers/elliptic/detail/bank_holst.hpp>
#include <coppice/solvers/elliptic/detail/checks/hidden_data.hpp>
#include <coppice/solvers/elliptic/detail/hp/cell_costs.hpp>
#include <coppice/solvers/elliptic/detail/hp/options.hpp>
#include <coppice/solvers/elliptic/detail/stopping_criteria.hpp>

namespace coppice::detail {
namespace {

// The least that a solve by multigrid was measured to take.
template <int D>
double bytes_per_cell(int components, int degree) {
  const double linear = components == 1 ? (D == 2 ? 260 : 245) : (D == 2 ? 640 : 900);
  return degree == 1 ? linear : linear + 80 * components * std::pow(degree, D) / (D == 2 ? 2 : 6);
}

Array<double> raised_where(const Marks& marks, const Array<double>& degrees, double degree) {
  return tabulate<double>(
      "coppice::solvers::degrees", length(marks), KOKKOS_LAMBDA(Index cell) {
        return marks(cell) != 0 ? max(degrees(cell), degree) : degrees(cell);
      });
}

}  // namespace

template <int D>
void MeshAdapter<D>::prepare_for(const BoundProblem& problem) {
  components_ = problem.components;
  has_shapes_ = problem.shapes.has_shapes;
  if (balancer_) return;
  balancer_.emplace(options_.balance)
      .expect_bytes_per_cell(bytes_per_cell<D>(components_, options_.degree));
  if (is_hp_) balancer_->weigh_by(Carried<D>::cost_field);
}

template <int D>
void MeshAdapter<D>::carry(const LeafMesh<D>& mesh, const Array<double>& u,
                           const std::optional<CellPolynomials<D>>& polynomials,
                           const CellDegrees& degrees) {
  timers_.time(Phase::refine, [&] {
    balancing_ = {};
    carried_ = {};
    carried_ = Carried<D>::from(mesh, u, polynomials, components_, !options_.rtol, has_shapes_);
    if (is_hp_) carry_degrees(degrees.first<double>(mesh.cells.owned_cells));
  });
}

template <int D>
void MeshAdapter<D>::carry_degrees(const Array<double>& degrees) {
  carried_.fields.cells = {degrees, cell_costs<D>(degrees)};
}

template <int D>
void MeshAdapter<D>::count_balancing(const Balancing& done) {
  balancing_ = {balancing_.cells + done.cells, balancing_.bytes + done.bytes,
                balancing_.iterations + done.iterations,
                max(balancing_.refinement_imbalance, done.refinement_imbalance)};
}

// Conformity splits other cells than were planned, so the degrees go by the cells that have come.
template <int D>
void MeshAdapter<D>::change_degrees(const HpPlan<D>& plan) {
  timers_.time(Phase::estimate, [&] { carry_degrees(plan.degrees_on(forest_)); });
  count_balancing(balancer_->balance(forest_, carried_.fields, timers_));
  progress_.history.estimate = plan.predicted_estimate();
}

template <int D>
Marks MeshAdapter<D>::mark(const Solved<D>& now, const BoundProblem& problem) const {
  const Array<double>& squares = now.squares;
  const Step& step = now.step;
  const Communicator& comm = forest_.comm();
  const double halvings = marked_levels<D>(options_) / double{D};
  const bool fixes = (progress_.is_following() || progress_.has_meshed_apart) &&
                     options_.marking == Marking::dorfler;
  Marks marks = mark_by<D>(
      options_, comm, squares,
      fixes ? fraction_to_reach(best_mesh<D>(comm, squares, step, options_).total, step.estimate,
                                options_.fraction, halvings, options_.degree)
            : options_.fraction);
  const bool has_stalled =
      !progress_.is_first_mesh() && step.estimate > 0.995 * progress_.steps.back().estimate;
  if (fixes || !(problem.has_convection || has_stalled)) return marks;
  return with_fair_growth<D>(marks, options_, comm, squares, step.cells);
}

template <int D>
bool MeshAdapter<D>::uncover(Marks marks, const Solved<D>& now, const BoundProblem& problem) {
  constexpr int most_rounds = 24;
  const double most_cells =
      static_cast<double>(max_dofs_of(options_).value_or(AdaptOptions::default_max_dofs)) *
      static_cast<double>(now.step.cells) / static_cast<double>(now.step.dofs);
  carry(now);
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

template <int D>
int MeshAdapter<D>::mesh_apart(const Solved<D>& now, const BoundProblem& problem) {
  if (options_.meshing != Meshing::bank_holst || progress_.is_following() ||
      progress_.has_meshed_apart || !timers_.time(Phase::partition, [&] {
        return can_share_error<D>(now.mesh.comm(), now.squares, options_.degree);
      })) {
    return 0;
  }
  const MeshedApart<D> apart =
      detail::mesh_apart(now.mesh, now.squares, problem, options_, progress_.refinements, timers_);
  progress_.has_meshed_apart = true;
  if (apart.refinements == 0) return 0;
  forest_ = apart.forest;
  carried_ = Carried<D>::with(apart.carried, now.mesh, now.polynomials, !options_.rtol);
  balancing_ = apart.balancing;
  progress_.history.estimate = apart.estimate;
  return apart.refinements;
}

template <int D>
bool MeshAdapter<D>::coarsen(const Solved<D>& now) {
  if (is_hp_) {
    const auto plan =
        timers_.time(Phase::estimate, [&] { return HpPlan<D>::to_coarsen(now, options_); });
    if (!plan.saves_work()) return false;
    carry(now);
    forest_ = timers_.time(
        Phase::refine, [&] { return coppice::coarsen(forest_, plan.marks(), carried_.fields); });
    change_degrees(plan);
    return true;
  }
  const Marks marks = timers_.time(Phase::estimate, [&] {
    const double share = best_mesh<D>(now.mesh.comm(), now.squares, now.step, options_).share;
    return mark_for_coarsening(forest_, now.squares, options_.coarsening * share, options_.degree);
  });
  carry(now);
  Forest<D> coarser = timers_.time(
      Phase::refine, [&] { return coppice::coarsen(forest_, marks, carried_.fields); });
  if (coarser.global_cells() == forest_.global_cells()) return false;
  balancing_ = balancer_->balance(coarser, carried_.fields, timers_);
  forest_ = coarser;
  return true;
}

// Returns false if a limit kept it from refining.
template <int D>
bool MeshAdapter<D>::refine_by(const Marks& marks, const LeafMesh<D>* mesh) {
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
bool MeshAdapter<D>::refine_graded(const Grading<D>& grading, const LeafMesh<D>& mesh) {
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
bool MeshAdapter<D>::refine(const Solved<D>& now, const BoundProblem& problem) {
  const Marks marks = timers_.time(Phase::estimate, [&] { return mark(now, problem); });
  carry(now);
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

template <int D>
Solved<D> MeshAdapter<D>::solve(const BoundProblem& problem, std::optional<double> time) {
  Step step = timers_.time(Phase::partition, [&] { return describe_step(forest_, balancing_); });
  if (progress_.is_first_mesh())
    step.rounds = 0;  // Whatever made the mesh was no step of this solve.
  step.time = time;
  Solved<D> now = solve_on(timers_.time(Phase::refine, [&] { return make_leaf_mesh(forest_); }),
                           step, carried_, problem, options_, progress_.history, timers_);
  if (is_hp_) timers_.time(Phase::partition, [&] { describe_degrees(now); });
  return now;
}

template class MeshAdapter<2>;
template class MeshAdapter<3>;

}  // namespace coppice::detail
