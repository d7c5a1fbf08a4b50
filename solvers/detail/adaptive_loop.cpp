#include <coppice/solvers/detail/adaptive_loop.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/coarsen.hpp>
#include <coppice/solvers/detail/elements/balance_sheet.hpp>
#include <coppice/solvers/detail/estimators/true_errors.hpp>
#include <coppice/solvers/detail/shapes/mesh_motion.hpp>
#include <coppice/solvers/detail/shapes/snapping.hpp>
#include <coppice/solvers/marking.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

void check_options(const AdaptOptions& options) {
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
  if (options.rtol && !(*options.rtol > 0 && *options.rtol < 1)) {
    throw Error("rtol is out of range; make it more than 0 and less than 1");
  }
}

Array<double> roots_of(const Array<double>& squares) {
  return tabulate<double>(
      "coppice::solvers::estimates", length(squares),
      KOKKOS_LAMBDA(Index i) { return math::sqrt(squares(i)); });
}

// Adds each component of the values, which stand side by side, as a vertex field.
template <int D>
void load_field(const LeafMesh<D>& mesh, const double* values, int components, Fields& fields) {
  const char* label = "coppice::solvers::carry";
  const Array<Index> to_forest = mesh.vertex_to_forest;
  for (int c = 0; c < components; ++c) {
    const auto field = fields.vertices.emplace_back(filled(label, mesh.forest.vertex_count(), 0.0));
    for_each(
        label, length(to_forest),
        KOKKOS_LAMBDA(Index v) { field(to_forest(v)) = values[v * components + c]; });
  }
}

// Takes the last such fields off again, into `values`.
template <int D>
void unload_field(const LeafMesh<D>& mesh, Fields& fields, int components, double* values) {
  for (int c = components; c-- > 0; fields.vertices.pop_back()) {
    const Array<double> field = mesh.from_forest(fields.vertices.back());
    for_each(
        "coppice::solvers::carry", length(field),
        KOKKOS_LAMBDA(Index v) { values[v * components + c] = field(v); });
  }
}

template <int D>
double* coordinates_of(const Array<Point<D>>& points) {
  return reinterpret_cast<double*>(points.data());
}

// Moves the mesh's vertices to where the last mesh had them, and then onto the shapes. Returns what
// the user should know if this is the last mesh.
template <int D>
std::vector<std::string> follow_shapes(LeafMesh<D>& mesh, const BoundProblem& problem,
                                       Fields& carried) {
  const bool is_first = carried.vertices.empty();
  Array<Point<D>> start = mesh.cells.points;
  if (!is_first) {
    start = allocate<Point<D>>("coppice::solvers::snap", start.extent(0));
    unload_field(mesh, carried, D, coordinates_of(start));
    start = untangle(mesh, problem.data, start);
  }
  const Snapped<D> snapped = snap(mesh, problem, start, is_first);
  mesh.cells.points = snapped.points;
  if (snapped.held_back == 0) return {};
  return {fmt::format(
      "{}: {} vertices are not on their boundary's shape, by up to {:.3g} at {}, "
      "since a cell would collapse or the shape is out of reach; make the input "
      "mesh finer there",
      problem.place, snapped.held_back, snapped.gap, describe_point(snapped.gap_at.data(), D))};
}

std::optional<GlobalIndex> max_dofs_of(const AdaptOptions& options) {
  const bool unbounded = !options.max_dofs && !options.tol && !options.steps;
  return unbounded ? AdaptOptions::default_max_dofs : options.max_dofs;
}

std::optional<Stop> reason_to_stop(const AdaptOptions& options, const Step& step, int refinements) {
  const auto max_dofs = max_dofs_of(options);
  if (options.tol && step.estimate <= *options.tol) return Stop::tol;
  if (max_dofs && step.dofs >= *max_dofs) return Stop::max_dofs;
  if (options.steps && refinements >= *options.steps) return Stop::steps;
  return std::nullopt;
}

// The mesh that ends the loop at least cost. All its cells have the same squared estimate.
struct BestMesh {
  double share;  // That of one cell.
  double total;
};

template <int D>
BestMesh best_mesh(const Communicator& comm, const Array<double>& squares, const Step& step,
                   const AdaptOptions& options) {
  // A cell's squared estimate goes as its measure to the power 1 + 2 / D. So with the share s, the
  // best mesh has demand / s^power cells.
  constexpr double power = D / (D + 2.0);
  const double demand = comm.sum(sum(
      "coppice::solvers::best_mesh", length(squares),
      KOKKOS_LAMBDA(Index i) { return math::pow(squares(i), power); }));
  if (demand == 0) return {0, 0};
  double share = options.tol ? std::pow(*options.tol * *options.tol / demand, 1 / (1 - power)) : 0;
  if (const auto max_dofs = max_dofs_of(options)) {
    const double cells = static_cast<double>(step.cells) * static_cast<double>(*max_dofs) /
                         static_cast<double>(step.dofs);
    share = max(share, std::pow(demand / cells, 1 / power));
  }
  return {share, demand * std::pow(share, 1 - power)};
}

// The Dörfler fraction that takes the squared estimate a little below the goal, if that is less
// than the usual one. A mesh that follows a solution needs only mending, and then stays level in
// size.
double fraction_to_reach(double goal, double estimate, double usual, double halvings) {
  constexpr double margin = 0.9;
  const double needed =
      (1 - margin * goal / (estimate * estimate)) / (1 - std::exp2(-2 * halvings));
  return needed < usual ? max(needed, usual / 10) : usual;
}

}  // namespace

template <int D>
AdaptiveLoop<D>::AdaptiveLoop(Forest<D> forest, const AdaptOptions& options, Timers& timers,
                              std::function<void(const Step&)> on_step)
    : forest_(std::move(forest)), options_(options), timers_(timers), on_step_(std::move(on_step)) {
  check_options(options);
}

// Puts the mesh's points on the shapes, and returns the values that its solve starts from.
template <int D>
Array<double> AdaptiveLoop<D>::unload(LeafMesh<D>& mesh, const BoundProblem& problem,
                                      std::vector<std::string>& notices) {
  if (has_shapes_) notices = follow_shapes(mesh, problem, carried_);
  const char* label = "coppice::solvers::u";
  const Index count = mesh.cells.vertex_count() * components_;
  if (carried_.vertices.empty()) return filled(label, count, 0.0);
  auto values = allocate<double>(label, count);
  unload_field(mesh, carried_, components_, values.data());
  return values;
}

template <int D>
void AdaptiveLoop<D>::carry(const LeafMesh<D>& mesh, const Array<double>& u) {
  timers_.time(Phase::refine, [&] {
    carried_ = {};
    if (!options_.rtol) load_field(mesh, u.data(), components_, carried_);
    if (has_shapes_) load_field(mesh, coordinates_of(mesh.cells.points), D, carried_);
  });
}

template <int D>
Marks AdaptiveLoop<D>::mark(const Array<double>& squares, const Step& step) const {
  const Communicator& comm = forest_.comm();
  const int levels = options_.levels.value_or(D);
  if (options_.marking == Marking::uniform) return mark_all(length(squares), D);
  if (options_.marking == Marking::maximum) {
    return mark_maximum(comm, squares, options_.fraction, levels);
  }
  const double fraction =
      is_following_ ? fraction_to_reach(best_mesh<D>(comm, squares, step, options_).total,
                                        step.estimate, options_.fraction, double(levels) / D)
                    : options_.fraction;
  return mark_dorfler(comm, squares, fraction, levels);
}

// Returns whether any cell went.
template <int D>
bool AdaptiveLoop<D>::coarsen_once(const LeafMesh<D>& mesh, const Array<double>& u,
                                   const Array<double>& squares, const Step& step) {
  const Marks marks = timers_.time(Phase::estimate, [&] {
    const double share = best_mesh<D>(mesh.comm(), squares, step, options_).share;
    return mark_for_coarsening(forest_, squares, options_.coarsening * share);
  });
  carry(mesh, u);
  Forest<D> coarser =
      timers_.time(Phase::refine, [&] { return coarsen(forest_, marks, carried_); });
  if (coarser.global_cells() == forest_.global_cells()) return false;
  balancing_ = balancer_.balance(coarser, carried_, timers_);
  forest_ = coarser;
  return true;
}

// Returns the limit that kept it from refining, if one did.
template <int D>
std::optional<std::string> AdaptiveLoop<D>::refine_once(const LeafMesh<D>& mesh,
                                                        const Array<double>& u,
                                                        const Array<double>& squares,
                                                        const Step& step) {
  const Marks marks = timers_.time(Phase::estimate, [&] { return mark(squares, step); });
  carry(mesh, u);
  try {
    const bool is_uniform = options_.marking == Marking::uniform;
    balancing_ = balancer_.refine(forest_, marks, is_uniform, carried_, timers_, &mesh);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::limit) throw;
    return error.what();
  }
  return std::nullopt;
}

template <int D>
Solution<D> AdaptiveLoop<D>::solve(const Problem& problem, std::optional<double> time) {
  const auto bound =
      timers_.time(Phase::read, [&] { return BoundProblem(problem, *forest_.coarse()); });
  components_ = bound.components;
  has_shapes_ = bound.has_shapes;
  BalanceSheet sheet(bound, *forest_.coarse());
  std::vector<Step> steps;
  for (int refinements = 0;;) {
    LeafMesh<D> mesh = timers_.time(Phase::refine, [&] { return make_leaf_mesh(forest_); });
    std::vector<std::string> notices;
    const Array<double> u =
        timers_.time(Phase::refine, [&] { return unload(mesh, bound, notices); });
    Step step = timers_.time(Phase::partition, [&] { return describe_step(forest_, balancing_); });
    const MeshSolve solved = solve_and_estimate(mesh, bound, options_, history_, u, timers_);
    if (steps.empty()) step.rounds = 0;  // Whatever made the mesh was no step of this solve.
    step.time = time;
    step.dofs = mesh.global_vertices * components_;
    step.estimate = solved.estimate;
    step.iterations = solved.iterations;

    std::optional<Stop> stop;
    std::optional<std::string> limit;
    const bool may_coarsen = is_following_ && steps.empty() && options_.coarsening > 0 &&
                             options_.steps != 0 && options_.marking != Marking::uniform;
    if (!may_coarsen || !coarsen_once(mesh, u, solved.squares, step)) {
      stop = reason_to_stop(options_, step, refinements++);
      sheet.enter(solved.balances, mesh.global_vertices, stop.has_value());
      if (!stop) limit = refine_once(mesh, u, solved.squares, step);
      if (limit) stop = Stop::limit;
    }

    if (bound.has_exact && (options_.verification == Verification::every ||
                            (options_.verification == Verification::last && stop))) {
      const auto errors = timers_.time(Phase::verify, [&] { return true_errors(mesh, bound, u); });
      step.error_l2 = errors.l2;
      step.error_h1 = errors.h1;
      step.error_energy = errors.energy;
    }
    step.device = device_use() - used_;
    used_ = device_use();
    steps.push_back(step);
    if (on_step_) timers_.time(Phase::output, [&] { on_step_(step); });
    if (!stop) continue;
    if (history_.notice) notices.push_back(*history_.notice);
    for (const auto& more : {sheet.notices(), bound.notices}) {
      notices.insert(notices.begin(), more.begin(), more.end());
    }
    return {mesh, u, roots_of(solved.squares), steps, *stop, limit.value_or(""), notices};
  }
}

template <int D>
void AdaptiveLoop<D>::go_on_from(const Solution<D>& last, bool has_same_matrix) {
  carry(last.mesh, last.u);
  balancing_ = {};
  is_following_ = true;
  // Steps alone would let the mesh grow with every time.
  if (!options_.tol && !max_dofs_of(options_)) options_.max_dofs = last.steps.back().dofs;
  if (!has_same_matrix) history_ = {};
}

template class AdaptiveLoop<2>;
template class AdaptiveLoop<3>;

}  // namespace coppice::detail
