#include <coppice/solvers/elliptic/detail/decomposition.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/kernels/sparse/kernel_choice.hpp>
#include <coppice/solvers/linear/multigrid.hpp>
#include <coppice/solvers/linear/own_subdomain_solver.hpp>

namespace coppice::detail {
namespace {

constexpr const char* subdomain_label = "coppice::solvers::subdomain";
constexpr int most_subdomain_iterations = 20'000;

Preconditioner own_preconditioner(const LinearSystem& system, const OwnSubdomainSolver& own) {
  const VectorMap solve =
      own.set_up(as_csr(single_unknowns(system.matrix, &system.fixed, Zeros::kept)));
  if (!solve) throw Error("own_subdomain's set_up has returned an empty map; return the solver");
  return {[solve, fixed = system.fixed](const Array<double>& r, const Array<double>& z) {
            solve(r, z);
            clear_where(fixed, z);
          },
          true};
}

Preconditioner preconditioner_for(const Subdomain& subdomain,
                                  const DecompositionSettings& settings) {
  const LinearSystem& system = subdomain.system;
  const SolverOptions& options = settings.options;
  if (options.own_subdomain) return own_preconditioner(system, *options.own_subdomain);
  if (settings.solver == SubdomainSolver::ilu) {
    return {incomplete_inverse(system.matrix, system.fixed, options.fill, options.kernels)};
  }
  return Preconditioner::of(std::make_shared<Multigrid>(
      system, subdomain.overlap.hierarchy,
      MultigridSettings::for_system(subdomain.dimension, system, options)));
}

void divide(const Array<double>& divisors, const Array<double>& z) {
  for_each(
      "coppice::solvers::average", length(divisors),
      KOKKOS_LAMBDA(Index i) { z(i) /= divisors(i); });
}

}  // namespace

Decomposition::Decomposition(Subdomain subdomain, const DecompositionSettings& settings)
    : subdomain_(std::move(subdomain)),
      reduction_(settings.reduction),
      is_definite_(subdomain_.system.kind == MatrixKind::positive_definite &&
                   !settings.options.own_subdomain),
      restriction_(subdomain_.overlap, subdomain_.overlap.owned,
                   subdomain_.system.matrix.rows.block()),
      space_(subdomain_.system, most_subdomain_iterations, settings.options.kernels),
      solution_(filled(subdomain_label, length(subdomain_.system.load), 1.0)) {
  const Overlap& overlap = subdomain_.overlap;
  overlap.comm.together([&] { preconditioner_ = preconditioner_for(subdomain_, settings); });
  if (settings.is_symmetric) return;
  const Halo plan = match_names(overlap.comm, overlap.shared_of(overlap.closure),
                                overlap.shared_of(overlap.owned));
  interface_.emplace(overlap.comm,
                     std::vector{plan.widened(subdomain_.system.matrix.rows.block())});
  interface_->add(solution_, solution_);
  shares_ = gather(subdomain_label, solution_, subdomain_.owned_unknowns);
}

void Decomposition::solve_subdomain() {
  clear(solution_);
  try {
    is_definite_ ? conjugate_gradients(space_, preconditioner_, solution_, {reduction_, 0})
                 : gmres(space_, preconditioner_, solution_, reduction_);
  } catch (const Error& error) {
    throw Error(std::string("on a subdomain, ") + error.what(), error.kind());
  }
}

void Decomposition::apply(const Array<double>& r, const Array<double>& z) {
  embed(subdomain_, r, subdomain_.system.load);
  restriction_.gather(subdomain_.system.load);
  subdomain_.overlap.comm.together([&] { solve_subdomain(); });
  interface_ ? interface_->add(solution_, solution_) : restriction_.spread(solution_);
  extract(subdomain_, solution_, z);
  divide(shares_, z);
}

}  // namespace coppice::detail
