// The incomplete factorisation with fill, and one cycle of each solver but the default. Items are
// unknowns.
#include <coppice/kernels/sparse/incomplete_factors.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

template <int D>
detail::IncompleteFactors factors_of(const Workload<D>& w) {
  return {w.system.matrix, w.system.fixed, 1};
}

template <int D>
Kernel factorisation(const Workload<D>& w) {
  return {1.0 * w.mesh.cells.owned_vertices,
          bytes_of(w.system.matrix.rows) + static_cast<double>(factors_of(w).bytes()),
          [&w] { factors_of(w); }};
}

template <int D>
Kernel triangular_solves(const Workload<D>& w) {
  const auto factors = factors_of(w);
  const Array<double> b = w.vector();
  return {1.0 * w.mesh.cells.owned_vertices, static_cast<double>(factors.bytes()) + 2 * bytes_of(b),
          [factors, b, x = w.vector()] { factors.apply(b, x); }};
}

// Its bytes are only those of the fine matrix and two vectors. Subdomains get multigrid.
template <int D, Solver method>
Kernel cycle(const Workload<D>& w) {
  AdaptOptions options;
  options.solver.method = method;
  options.solver.subdomain = SubdomainSolver::multigrid;
  const detail::LinearSolver solver(w.mesh, w.problem, w.system, options, nullptr);
  const Array<double> r = w.vector();
  static_cast<void>(detail::KrylovSpace(w.system, 1, Kernels::coppice, true).residual(w.u, r));
  return {1.0 * w.mesh.cells.owned_vertices, bytes_of(w.system.matrix.rows) + 2 * bytes_of(r),
          [solver, r, z = w.vector()] { solver.preconditioner().apply(r, z); }};
}

template <Solver method>
bool add_cycle(const char* name) {
  return add(name, cycle<2, method>, cycle<3, method>);
}

const bool has_family_benchmarks =
    add("kernels/ilu1_factorisation", factorisation<2>, factorisation<3>) &&
    add("kernels/ilu1_solves", triangular_solves<2>, triangular_solves<3>) &&
    add_cycle<Solver::additive>("solvers/additive_cycle") &&
    add_cycle<Solver::fudop>("solvers/fudop_cycle") && add_cycle<Solver::dd>("solvers/dd_cycle") &&
    add_cycle<Solver::dd_schwarz>("solvers/schwarz_cycle");

}  // namespace
}  // namespace coppice::bench
