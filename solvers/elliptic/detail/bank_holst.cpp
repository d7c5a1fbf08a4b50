#include <coppice/solvers/elliptic/detail/bank_holst.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/adapt/overlay.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/solvers/elliptic/detail/nested_iteration.hpp>
#include <coppice/solvers/elliptic/detail/stopping_criteria.hpp>

namespace coppice::detail {
namespace {

constexpr const char* bank_holst_label = "coppice::solvers::bank_holst";

// In 2-D at degree 1 these are the estimates themselves.
template <int D>
Array<double> error_weights(const Array<double>& squares, int degree) {
  const double power = demand_power<D>(degree);
  return tabulate<double>(
      bank_holst_label, length(squares),
      KOKKOS_LAMBDA(Index cell) { return math::pow(squares(cell), power); });
}

template <int D>
std::pair<Forest<D>, Balancing> share_error(const LeafMesh<D>& mesh, const Array<double>& squares,
                                            const AdaptOptions& options, Timers& timers) {
  const Communicator& comm = mesh.comm();
  Balancing done;
  const Array<int> parts = timers.time(Phase::partition, [&] {
    const Partition now{filled(bank_holst_label, length(squares), comm.rank())};
    const Partition next = partition(mesh, error_weights<D>(squares, options.degree), comm.size(),
                                     options.balance, now);
    keep_siblings_together(mesh.forest, next.parts);
    done = {count_moved(comm, next.parts, now.parts), 0, next.iterations};
    return next.parts;
  });
  return timers.time(Phase::migrate, [&] {
    const GlobalIndex before = comm.traffic().bytes;
    const Forest<D> moved = migrate(mesh.forest, parts);
    done.bytes = comm.sum(comm.traffic().bytes - before);
    return std::pair{moved, done};
  });
}

// A rank's part of its own mesh. `inside` is a cell field of 1 in the part, and 0 elsewhere.
template <int D>
struct Part {
  Cells<D> cells;
  Array<double> inside;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has(Index cell) const { return inside(cell) > 0.5; }

  // The share of the cells around each vertex that it has. So the parts' vertices add up.
  [[nodiscard]] Array<double> vertex_shares() const {
    const Part part = *this;
    return tabulate<double>(
        bank_holst_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
          const Ragged<Incidence>& stars = part.cells.stars;
          double count = 0;
          for (Index i = stars.begin(v); i < stars.end(v); ++i) {
            count += part.has(stars.entries(i).cell()) ? 1 : 0;
          }
          return count / (stars.end(v) - stars.begin(v));
        });
  }

  // Clears the values of the cells that do not touch it.
  template <class T>
  void focus(const Array<double>& shares, const Array<T>& values) const {
    const Array<Simplex<D>> vertices = cells.vertices;
    for_each(
        bank_holst_label, length(values), KOKKOS_LAMBDA(Index cell) {
          double touched = 0;
          for (int k = 0; k <= D; ++k) touched += shares(vertices(cell)[k]);
          if (touched == 0) values(cell) = 0;
        });
  }

  [[nodiscard]] double sum_of(const Array<double>& values) const {
    const Part part = *this;
    return sum(
        bank_holst_label, length(values),
        KOKKOS_LAMBDA(Index cell) { return part.has(cell) ? values(cell) : 0; });
  }
};

double total_of(const Array<double>& values) {
  return sum(
      bank_holst_label, length(values), KOKKOS_LAMBDA(Index i) { return values(i); });
}

// What one rank has made by itself.
template <int D>
struct Adapted {
  Forest<D> forest;
  Carried<D> carried;
  Array<double> inside;
  int refinements = 0;
  double square = 0;  // The last squared estimate of the part.
};

// One rank's share of the goal, and the default solver.
template <int D>
AdaptOptions options_apart(AdaptOptions options, int ranks, int done) {
  constexpr double margin = 0.98;  // The union's estimate differs a little from the parts'.
  if (const auto dofs = max_dofs_of(options)) options.max_dofs = (*dofs + ranks - 1) / ranks;
  if (options.tol) *options.tol *= margin / std::sqrt(ranks);
  if (options.steps) *options.steps -= done;
  options.meshing = Meshing::together;
  options.levels = options.levels.value_or(D);
  options.solver = {};
  options.rtol = {};
  options.max_iterations = {};
  return options;
}

// The ranks stop by themselves, so the last steps are short, or the parts would differ twofold.
template <int D>
Marks mark_towards_goal(const Communicator& comm, const Array<double>& squares, const Step& step,
                        const AdaptOptions& options) {
  const double halvings = options.levels.value_or(D) / double{D};
  double fraction = options.fraction;
  if (options.tol) {
    fraction = fraction_to_reach(*options.tol * *options.tol, step.estimate, fraction, halvings,
                                 options.degree);
  }
  if (options.max_dofs) {
    // The marked cells are about half as many as their share of the squared estimate.
    const double growth = static_cast<double>(*options.max_dofs) / static_cast<double>(step.dofs);
    const double needed = 2 * (growth - 1) / (std::exp2(D * halvings) - 1);
    fraction = min(fraction, max(needed, options.fraction / 10));
  }
  return mark_by<D>(options, comm, squares, fraction);
}

template <int D>
void adapt_alone(Adapted<D>& own, const BoundProblem& problem, const AdaptOptions& options,
                 Timers& timers) {
  for (SolveHistory history;; ++own.refinements) {
    const LeafMesh<D> mesh = timers.time(Phase::refine, [&] { return make_leaf_mesh(own.forest); });
    const Part<D> part{mesh.cells, own.inside};
    Step step;
    step.estimate = std::numeric_limits<double>::infinity();
    const Array<double> shares = timers.time(Phase::estimate, [&] {
      Array<double> found = part.vertex_shares();
      // The count of nodes is exact in 2-D, and near in 3-D.
      const int k = options.degree;
      const double more = (std::pow(k, D) - k) / (D == 2 ? 2 : 6) * total_of(own.inside);
      step.dofs = static_cast<GlobalIndex>(k * total_of(found) + more) * problem.components;
      return found;
    });
    if (own.refinements > 0 && reason_to_stop(options, step, own.refinements)) return;

    const Solved<D> now = solve_on(mesh, {}, own.carried, problem, options, history, timers);
    const Array<double>& squares = now.squares;
    own.carried = timers.time(Phase::refine, [&] {
      return Carried<D>::from(now.mesh, now.u, now.polynomials, problem.components, true,
                              problem.shapes.has_shapes);
    });
    own.square = timers.time(Phase::estimate, [&] { return part.sum_of(squares); });
    step.estimate = std::sqrt(own.square);
    if (own.square == 0 || reason_to_stop(options, step, own.refinements)) return;

    const Marks marks = timers.time(Phase::estimate, [&] {
      part.focus(shares, squares);
      Marks chosen = mark_towards_goal<D>(mesh.comm(), squares, step, options);
      part.focus(shares, chosen);
      return chosen;
    });
    Fields fields{{own.inside}, own.carried.fields.vertices};
    try {
      own.forest = timers.time(Phase::refine, [&] { return refine(own.forest, marks, fields); });
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::limit) throw;
      return;  // The loop on the union meets the same limit, and reports it.
    }
    own.inside = fields.cells[0];
    own.carried.fields.vertices = fields.vertices;
  }
}

template <int D>
Adapted<D> start_alone(const Forest<D>& forest) {
  return {forest.alone(),
          {},
          by_leaf(filled(bank_holst_label, forest.owned_cells(), 1.0), forest.ownership())};
}

Array<Index> cells_inside(const Array<double>& inside) {
  return select(
      bank_holst_label, length(inside), KOKKOS_LAMBDA(Index cell) { return inside(cell) > 0.5; });
}

}  // namespace

template <int D>
bool can_share_error(const Communicator& comm, const Array<double>& squares, int degree) {
  constexpr double least_cells = 50;  // In a part, if all were as heavy as the heaviest.
  const Array<double> weights = error_weights<D>(squares, degree);
  const auto weight = KOKKOS_LAMBDA(Index cell) {
    return weights(cell);
  };
  const double heaviest = comm.max(maximum<double>(bank_holst_label, length(weights), weight));
  return least_cells * comm.size() * heaviest <
         global_sum(comm, bank_holst_label, length(weights), weight);
}

template <int D>
MeshedApart<D> mesh_apart(const LeafMesh<D>& mesh, const Array<double>& squares,
                          const BoundProblem& problem, const AdaptOptions& options, int done,
                          Timers& timers) {
  const Communicator& comm = mesh.comm();
  const auto shared = share_error(mesh, squares, options, timers);
  Adapted<D> own = timers.time(Phase::refine, [&] { return start_alone(shared.first); });
  std::exception_ptr failure;
  try {
    adapt_alone(own, problem, options_apart<D>(options, comm.size(), done), timers);
  } catch (const Error&) {
    failure = std::current_exception();
  }
  // The wait for the slowest rank counts as refining.
  return timers.time(Phase::refine, [&] {
    comm.together([&] {
      if (failure) std::rethrow_exception(failure);
    });
    std::vector<Array<double>>& fields = own.carried.fields.vertices;
    if (options.rtol && options.degree == 1) {
      fields.erase(fields.begin(), fields.begin() + problem.components);
    }
    const Forest<D> united =
        overlay(shared.first, own.forest.trees(), cells_inside(own.inside), fields);
    return MeshedApart<D>{united, own.carried.fields, shared.second, comm.max(own.refinements),
                          std::sqrt(comm.sum(own.square))};
  });
}

template bool can_share_error<2>(const Communicator&, const Array<double>&, int);
template bool can_share_error<3>(const Communicator&, const Array<double>&, int);
template MeshedApart<2> mesh_apart(const LeafMesh<2>&, const Array<double>&, const BoundProblem&,
                                   const AdaptOptions&, int, Timers&);
template MeshedApart<3> mesh_apart(const LeafMesh<3>&, const Array<double>&, const BoundProblem&,
                                   const AdaptOptions&, int, Timers&);

}  // namespace coppice::detail
