#include <coppice/solvers/elliptic/detail/high_order/p_multigrid.hpp>

#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/coarse_solver.hpp>
#include <coppice/solvers/linear/two_level.hpp>

namespace coppice::detail {
namespace {

constexpr const char* p_multigrid_label = "coppice::solvers::p_multigrid";

constexpr int smoothing_sweeps = 2;

// The iterations after which a factorisation is likely to be quicker.
constexpr int patience_with_cycles = 40;
constexpr int patience_with_sums = 80;

// The reduction that shows how well the coarse level serves.
constexpr double trial_reduction = 1e-8;

// A factorisation may take about a minute. Its matrix may have so many entries, counted cell by
// cell.
constexpr double most_operations = 2e12;
constexpr double most_entries = 2e8;

// What each of those entries takes while the matrix is gathered and sorted.
constexpr double bytes_per_entry = 20;

// A row's terms together are a few times as large as its diagonal one.
double squared_terms_by(const Communicator& comm, const Array<double>& diagonal,
                        const Array<double>& u) {
  return 16 * global_sum(
                  comm, "coppice::solvers::krylov_noise", length(diagonal),
                  KOKKOS_LAMBDA(Index i) { return diagonal(i) * u(i) * (diagonal(i) * u(i)); });
}

template <int D, int B>
Preconditioner coarse_correction(const DegreeTransfer<D, B>& transfer,
                                 const Array<std::uint8_t>& fixed, const Preconditioner& solver) {
  const auto defect = allocate<double>(p_multigrid_label, length(fixed));
  const auto correction = filled(p_multigrid_label, transfer.coarse_length(), 0.0);
  return {[=](const Array<double>& r, const Array<double>& z) {
            transfer.restrict_to(r, defect);
            clear_where(fixed, defect);
            solver.apply(defect, correction);
            transfer.add_prolonged(correction, z);
          },
          solver.varies};
}

// An entity is fixed at one degree if it is at another.
template <int D, int B>
Array<std::uint8_t> fixed_at(const CellNodes<D>& coarse, const Space<D>& space,
                             const Array<std::uint8_t>& fixed) {
  const CellNodes<D> fine = space.nodes();
  auto result = allocate<std::uint8_t>(p_multigrid_label, coarse.owned * B);
  for_each(
      p_multigrid_label, space.mesh.cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        for (Index node = coarse.led(cell); node < coarse.led(cell + 1); ++node) {
          int entity = 0;
          while (coarse.layout.firsts[entity + 1] <= coarse.places(node)) ++entity;
          const Index same = fine.of(cell)[fine.layout_of(cell).firsts[entity]];
          for (int c = 0; c < B; ++c) result(node * B + c) = fixed(same * B + c);
        }
      });
  return result;
}

// Unless the matrix or its factors would be too large.
template <int D, int B>
std::optional<Preconditioner> factored(const Operator<D, B>& op, const Numbering<D>& numbering,
                                       int degree, MatrixKind kind,
                                       const Array<std::uint8_t>& fixed) {
  const Communicator& comm = op.space.mesh.comm();
  const CellNodes<D> nodes = numbering.nodes;
  const double entries =
      B * B *
      global_sum(
          comm, p_multigrid_label, op.space.mesh.cells.owned_cells,
          KOKKOS_LAMBDA(Index cell) { return 1.0 * nodes.width(cell) * nodes.width(cell); });
  const double bytes = comm.min(free_rank_memory(comm.ranks_on_machine()));
  if (entries > most_entries || bytes_per_entry * entries > bytes) return std::nullopt;
  auto solver = CoarseSolver::factored_within(
      {most_operations, 0.8 * bytes}, assembled(op, numbering, degree), fixed,
      kind == MatrixKind::positive_definite, node_names(op.space.mesh, numbering.nodes));
  if (!solver) return std::nullopt;
  return Preconditioner{[factors = std::make_shared<CoarseSolver>(std::move(*solver)),
                         count = fixed.extent(0)](const Array<double>& r, const Array<double>& z) {
    combine(1, slice(r, 0, count), 0, z);
    factors->solve(z, z);
  }};
}

}  // namespace

template <int D, int B>
Equations equations_of(const Operator<D, B>& op, MatrixKind kind, const Array<std::uint8_t>& fixed,
                       const Array<double>& diagonal) {
  const auto squared_terms = [comm = op.space.mesh.comm(), diagonal](const Array<double>& u) {
    return squared_terms_by(comm, diagonal, u);
  };
  return {kind,
          {},
          fixed,
          op.space.halo,
          [&op](const Array<double>& x, const Array<double>& y) { op.multiply(x, y); },
          squared_terms};
}

template <int D, int B>
PMultigrid<D, B>::PMultigrid(const Operator<D, B>& op, const Array<std::uint8_t>& fixed,
                             const LinearElements<D, B>& linear,
                             const DegreeTransfer<D, B>& to_linear, const BoundProblem& problem,
                             const AdaptOptions& options, SolveHistory& history)
    : op_(op),
      linear_(linear),
      to_linear_(to_linear),
      problem_(problem),
      options_(options),
      history_(history),
      diagonal_(op.diagonal()),
      inverse_diagonal_(inverted_diagonal(diagonal_, fixed)),
      equations_(equations_of(op, linear.system.kind, fixed, diagonal_)),
      may_factor_(options.chosen_solver() != Solver::ilu),
      is_untried_(!history.estimate && (B > 1 || linear.system.is_anisotropic)) {
  if (!history.needs_factors || !use_factors()) use_linear_elements();
}

template <int D, int B>
void PMultigrid<D, B>::use_linear_elements() {
  const LinearSolver solver = linear_.solver(op_.space.mesh, problem_, options_, history_);
  coarse_ = coarse_correction(to_linear_, linear_.system.fixed, solver.preconditioner());
  coarse_rows_ = solver.row_balance();
}

// Returns false if the matrix is too large even at degree 2.
template <int D, int B>
bool PMultigrid<D, B>::use_factors() {
  const Space<D>& space = op_.space;
  may_factor_ = false;
  const int degree = space.degrees.greatest;
  if (const auto whole =
          factored(op_, space.numbering, degree, equations_.kind, equations_.fixed)) {
    coarse_degree_ = degree;
    coarse_rows_ = RowBalance::of(space.mesh.comm(), {length(equations_.fixed)}, true);
    coarse_ = *whole;
    return true;
  }
  if (degree == 2 || equations_.kind != MatrixKind::positive_definite) return false;
  const Numbering<D> quadratic = number_nodes(space.mesh, EntityLayout<D>::of_degree(2));
  const auto fixed = fixed_at<D, B>(quadratic.nodes, space, equations_.fixed);
  const auto solver = factored(op_, quadratic, 2, equations_.kind, fixed);
  if (!solver) return false;
  coarse_degree_ = 2;
  coarse_rows_ = RowBalance::of(space.mesh.comm(), {length(fixed)}, true);
  coarse_ = coarse_correction(DegreeTransfer<D, B>(space, quadratic), fixed, *solver);
  return true;
}

template <int D, int B>
RowBalance PMultigrid<D, B>::row_balance() const {
  return is_direct() ? coarse_rows_
                     : coarse_rows_ + RowBalance::of(equations_.comm(), {length(equations_.fixed)});
}

template <int D, int B>
Preconditioner PMultigrid<D, B>::preconditioner(bool is_cycle) {
  if (is_direct()) return coarse_;
  if (!is_cycle) return additive_two_level(inverse_diagonal_, coarse_);
  if (!greatest_) {
    greatest_ = greatest_eigenvalue(equations_, inverse_diagonal_,
                                    node_names(op_.space.mesh, op_.space.nodes()));
  }
  return multiplicative_two_level({equations_, inverse_diagonal_, *greatest_, smoothing_sweeps},
                                  coarse_);
}

// A short solve does not repay the estimate of an eigenvalue that a cycle needs.
template <int D, int B>
Convergence PMultigrid<D, B>::iterate(const Array<double>& load, const Array<double>& u,
                                      Tolerance tolerance) {
  const Solver method = options_.chosen_solver();
  const bool is_definite = equations_.kind == MatrixKind::positive_definite;
  const bool is_cycle = is_definite && (tolerance.energy == 0 || coarse_degree_ > 1);
  const Preconditioner levels = preconditioner(is_cycle);
  Equations equations = equations_;
  equations.load = load;
  std::optional<int> pause;
  if (may_factor_) pause = is_cycle ? patience_with_cycles : patience_with_sums;
  const KrylovSpace space(equations, options_.iteration_limit(), pause);

  const bool has_multigrid = method == Solver::multigrid || method == Solver::additive;
  if (is_definite && (has_multigrid || coarse_degree_ > 1)) {
    const double caution = caution_for(method, linear_.system, history_.quality);
    Convergence reached =
        conjugate_gradients(space, levels, u, {tolerance.reduction, caution * tolerance.energy});
    reached.energy_error /= caution;
    return reached;
  }
  // The steps do not tell the error here, but the preconditioned residual tells it at the start.
  double reduction = tolerance.reduction;
  if (tolerance.energy > 0 && space.residual(u, space.vector(0)) > 0) {
    levels.apply(space.vector(0), space.with_ghosts(1));
    const double error = std::sqrt(std::abs(space.dot(space.vector(0), space.with_ghosts(1))));
    reduction = std::clamp(0.01 * tolerance.energy / error, tolerance.reduction, 1e-4);
  }
  const bool is_symmetric = method == Solver::ilu || method == Solver::dd_schwarz;
  Convergence reached = is_definite && is_symmetric
                            ? conjugate_gradients(space, levels, u, {reduction, 0})
                            : gmres(space, levels, u, reduction);
  reached.energy_error = reduction > tolerance.reduction ? tolerance.energy : 0;
  return reached;
}

template <int D, int B>
Convergence PMultigrid<D, B>::solve(const Array<double>& load, const Array<double>& u,
                                    Tolerance tolerance) {
  // Where the coarse level locks, the first steps gain so little that they seem to have converged.
  const bool is_trial = std::exchange(is_untried_, false) && tolerance.energy > 0;
  try {
    const Convergence first =
        iterate(load, u, is_trial ? Tolerance{trial_reduction, 0} : tolerance);
    if (!first.has_paused && !is_trial) return first;
    if (first.has_paused) {
      history_.needs_factors = true;
      static_cast<void>(use_factors());
    }
    if (tolerance.energy == 0) tolerance.reduction /= first.reduction;
    Convergence rest = iterate(load, u, tolerance);
    rest.iterations += first.iterations;
    rest.reduction *= first.reduction;
    return rest;
  } catch (const Error& error) {
    throw blamed_on(options_.chosen_solver(), linear_.system, error);
  }
}

#define INSTANTIATE(D, B)                                                                        \
  template Equations equations_of(const Operator<D, B>&, MatrixKind, const Array<std::uint8_t>&, \
                                  const Array<double>&);                                         \
  template class PMultigrid<D, B>;
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
