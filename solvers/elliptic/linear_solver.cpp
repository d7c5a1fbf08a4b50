#include <coppice/solvers/elliptic/linear_solver.hpp>

#include <coppice/kernels/sparse/kernel_choice.hpp>
#include <coppice/solvers/elliptic/detail/decomposition.hpp>
#include <coppice/solvers/elliptic/detail/fudop.hpp>
#include <coppice/solvers/elliptic/detail/softening.hpp>
#include <coppice/solvers/linear/additive.hpp>
#include <coppice/solvers/linear/multigrid.hpp>
#include <coppice/solvers/linear/own_subdomain_solver.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

// Where the energy of the error is not known, it is taken to fall a hundredth as far as the
// residual.
constexpr double nested_reduction = 1e-4;
constexpr double tight_reduction = 1e-10;

const char* name_of(Solver method) {
  return solver_names[static_cast<std::size_t>(method)];
}

DecompositionSettings decomposition_settings(const AdaptOptions& options) {
  const SolverOptions& given = options.solver;
  const SubdomainSolver solver = given.chosen_subdomain(options.rtol.has_value());
  return {options.chosen_solver() == Solver::dd_schwarz, solver,
          solver == SubdomainSolver::tight
              ? tight_reduction
              : given.subdomain_rtol.value_or(SolverOptions::default_subdomain_rtol),
          given};
}

Preconditioner full_domain_cycle(const Subdomain& subdomain, const SolverOptions& options) {
  const auto cycle = std::make_shared<FullDomainMultigrid>(subdomain, options);
  Preconditioner result = Preconditioner::of(cycle);
  result.advance = [cycle](const auto& r, const auto& z, bool is_first) {
    cycle->advance(r, z, is_first);
  };
  return result;
}

void check_suitable(const AdaptOptions& options, const BoundProblem& problem, MatrixKind kind) {
  if (kind == MatrixKind::positive_definite) return;
  const auto refusal = [&](const char* choice, const char* other) {
    return Error(fmt::format(
        "{}: {} needs a symmetric positive definite problem, and this one has {}; choose '{}'",
        problem.place, choice,
        kind == MatrixKind::nonsymmetric ? "convection" : "a negative reaction", other));
  };
  if (options.chosen_solver() == Solver::dd_schwarz)
    throw refusal("the solver 'dd-schwarz'", "dd-gmres");
  if (options.solver.cycle == LevelCoarsening::global) throw refusal("the cycle 'global'", "local");
}

}  // namespace

MultigridSettings multigrid_settings(int dimension, const LinearSystem& system,
                                     const AdaptOptions& options) {
  MultigridSettings settings = MultigridSettings::for_system(dimension, system, options.solver);
  const Partitioner balancer = options.balance.method;
  if (!settings.coarsening &&
      (balancer == Partitioner::multiplicative || balancer == Partitioner::additive)) {
    settings.coarsening = LevelCoarsening::local;  // Those are the levels that they balance.
  }
  settings.is_reproducible = options.reproducible && options.chosen_solver() != Solver::additive;
  return settings;
}

double caution_for(Solver method, const LinearSystem& system, double quality) {
  const double for_law = system.is_anisotropic || system.has_inner_jumps ? 0.1
                         : system.matrix.rows.block() > 1                ? 0.3
                                                                         : 1;
  return (method == Solver::additive ? 0.1 : 1) * for_law * std::clamp(4 * quality, 1e-4, 1.0);
}

void check_degree(int degree, int dimension) {
  if (degree >= 1 && degree <= AdaptOptions::most_degree(dimension)) return;
  throw Error(fmt::format("the degree is {}; on {} make it 1 to {}", degree,
                          dimension == 2 ? "triangles" : "tetrahedra",
                          AdaptOptions::most_degree(dimension)));
}

void check_solver_options(const AdaptOptions& options) {
  const SolverOptions& solver = options.solver;
  const auto check_reduction = [](const char* name, std::optional<double> value) {
    if (!value || (*value > 0 && *value < 1)) return;
    throw Error(fmt::format("{} is out of range; make it more than 0 and less than 1", name));
  };
  check_reduction("rtol", options.rtol);
  check_reduction("subdomain_rtol", solver.subdomain_rtol);
  check_fill(solver.fill);
  check_available(solver.kernels);
  if (!is_available(solver.algebraic))
    throw Error(
        "algebraic is 'boomeramg', and this build has no hypre; leave it out, or build with hypre");
  if (solver.own_subdomain && !solver.own_subdomain->set_up) {
    throw Error("own_subdomain has no set_up; give it one, or leave it out");
  }
  if (const Solver method = options.chosen_solver();
      solver.own_subdomain && (method < Solver::dd || method > Solver::dd_schwarz)) {
    throw Error(
        fmt::format("the solver '{}' would never call own_subdomain; choose 'dd', "
                    "'dd-gmres' or 'dd-schwarz'",
                    name_of(method)));
  }
  if (const Solver method = options.chosen_solver();
      solver.cycle == LevelCoarsening::global &&
      (method == Solver::additive || method == Solver::fudop)) {
    throw Error(
        fmt::format("the solver '{}' has only local levels; leave the cycle out, or "
                    "choose 'multigrid'",
                    name_of(method)));
  }
  if (solver.subdomain == SubdomainSolver::tight && solver.subdomain_rtol) {
    throw Error(
        "tight subdomain solves take no subdomain_rtol; leave it out, or solve the subdomains by "
        "'multigrid'");
  }
}

template <int D>
LinearSolver::LinearSolver(const LeafMesh<D>& mesh, const BoundProblem& problem,
                           const LinearSystem& system, const AdaptOptions& options,
                           KeptCoarse* kept)
    : method_(options.chosen_solver()),
      kernels_(options.solver.kernels),
      max_iterations_(options.iteration_limit()) {
  check_suitable(options, problem, system.kind);
  const auto use_cycle = [&](const auto& cycle) {
    is_direct_ = cycle->levels().is_direct();
    row_balance_ = cycle->levels().row_balance();
    preconditioner_ = Preconditioner::of(cycle);
  };
  const MultigridSettings settings = multigrid_settings(D, system, options);
  if (method_ != Solver::multigrid && method_ != Solver::additive)
    row_balance_ = RowBalance::of(system.comm(), {length(system.load)});
  try {
    switch (method_) {
      case Solver::multigrid:
        use_cycle(std::make_shared<Multigrid>(system, make_vertex_hierarchy(mesh), settings, kept));
        break;
      case Solver::additive:
        use_cycle(std::make_shared<AdditiveMultigrid>(system, make_vertex_hierarchy(mesh), settings,
                                                      kept));
        break;
      case Solver::fudop:
        preconditioner_ = full_domain_cycle(make_subdomain(mesh, problem), options.solver);
        break;
      case Solver::ilu:
        preconditioner_ = {
            incomplete_inverse(system.matrix, system.fixed, options.solver.fill, kernels_)};
        break;
      default:
        preconditioner_ =
            Preconditioner::of(std::make_shared<Decomposition>(make_subdomain(mesh, problem),
                                                               decomposition_settings(options)),
                               true);
    }
  } catch (const Error& error) {
    throw blamed_on(method_, system, error);
  }
}

Convergence LinearSolver::iterate(const LinearSystem& system, const Array<double>& u,
                                  Tolerance tolerance, double quality) const {
  const bool is_definite = system.kind == MatrixKind::positive_definite;
  // Only after a multigrid cycle do the steps of conjugate gradients tell the error.
  if (is_definite && (method_ == Solver::multigrid || method_ == Solver::additive)) {
    // Slicing the matrix costs about four products. A solve from the last mesh's needs three.
    const bool is_short = tolerance.energy > 0 && method_ == Solver::multigrid;
    const double caution = caution_for(method_, system, quality);
    Convergence reached =
        conjugate_gradients({system, max_iterations_, kernels_, is_short}, preconditioner_, u,
                            {tolerance.reduction, caution * tolerance.energy});
    reached.energy_error /= caution;
    return reached;
  }
  const KrylovSpace space(system, max_iterations_, kernels_);
  const double reduction = tolerance.energy > 0 ? nested_reduction : tolerance.reduction;
  Convergence reached;
  if (method_ == Solver::fudop) {
    reached = fixed_point(space, preconditioner_, u, reduction, {2, 0.5, true});
  } else if (method_ == Solver::dd) {
    reached = fixed_point(space, preconditioner_, u, reduction, {20, 0.99, false});
  } else if (is_definite && method_ != Solver::dd_gmres) {
    reached = conjugate_gradients(space, preconditioner_, u, {reduction, 0});
  } else {
    reached = gmres(space, preconditioner_, u, reduction);
  }
  reached.energy_error = tolerance.energy;
  return reached;
}

Convergence LinearSolver::solve(const LinearSystem& system, const Array<double>& u,
                                Tolerance tolerance, double quality) const {
  try {
    return iterate(system, u, tolerance, quality);
  } catch (const Error& error) {
    throw blamed_on(method_, system, error);
  }
}

Error contrast_error(Solver method, double contrast) {
  return Error(
      fmt::format(
          "u is lost in round-off, since some material is {:.0e} times as stiff as what "
          "holds it; {}give it a 'dirichlet' value or a region with a constant material, or "
          "lower the contrast to 1e8",
          contrast, method == Solver::multigrid ? "" : "use the solver 'multigrid', "),
      Error::Kind::limit);
}

Error blamed_on(Solver method, const LinearSystem& system, const Error& error) {
  if (error.kind() != Error::Kind::limit) return error;
  if (system.contrast > unresolved_contrast) return contrast_error(method, system.contrast);
  const Solver other = method == Solver::multigrid ? Solver::ilu
                       : method == Solver::dd      ? Solver::dd_gmres
                                                   : Solver::multigrid;
  return Error(fmt::format("{}; or try the solver '{}' in place of '{}'", error.what(),
                           name_of(other), name_of(method)),
               Error::Kind::limit);
}

template LinearSolver::LinearSolver(const LeafMesh<2>&, const BoundProblem&, const LinearSystem&,
                                    const AdaptOptions&, KeptCoarse*);
template LinearSolver::LinearSolver(const LeafMesh<3>&, const BoundProblem&, const LinearSystem&,
                                    const AdaptOptions&, KeptCoarse*);

}  // namespace coppice::detail
