// Items are unknowns, or for the estimator and the marking, cells.
#include <coppice/drivers/bench/cycle_bytes.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/solvers/elliptic/detail/estimator.hpp>
#include <coppice/solvers/linear/krylov.hpp>
#include <coppice/solvers/linear/multigrid.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

template <int D>
Kernel estimator(const Workload<D>& w) {
  const Cells<D>& c = w.mesh.cells;
  return {1.0 * c.owned_cells,
          bytes_of(c.points, c.vertices, c.origins, c.neighbours, w.u) + 8.0 * c.owned_cells,
          [&w] { estimate_errors(w.mesh, w.problem, w.coefficients, w.u); }};
}

template <int D>
Kernel marking(const Workload<D>& w) {
  const Array<double> squares = estimate_errors(w.mesh, w.problem, w.coefficients, w.vector());
  return {1.0 * length(squares), 9.0 * length(squares),
          [=, &w] { static_cast<void>(mark_dorfler(w.mesh.comm(), squares, 0.5, D)); }};
}

template <int D>
detail::Multigrid multigrid_for(const Workload<D>& w,
                                SmootherKind smoother = SmootherKind::chebyshev) {
  return {w.system, detail::make_vertex_hierarchy(w.mesh),
          detail::MultigridSettings::for_dimension(D, smoother)};
}

// `bytes` counts for one level, and `run` goes over all.
template <int D, class Bytes, class Run>
Kernel over_levels(const Workload<D>& w, const Bytes& bytes, const Run& run) {
  const auto multigrid = std::make_shared<detail::Multigrid>(multigrid_for(w));
  double total = 0;
  for (const detail::CycleLevel& level : multigrid->levels()) total += bytes(level);
  return {1.0 * w.mesh.cells.owned_vertices, total,
          [multigrid, run, r = w.vector(), z = w.vector()] { run(*multigrid, r, z); }};
}

template <int D>
Kernel restriction(const Workload<D>& w) {
  return over_levels(w, restriction_bytes, [](const auto& multigrid, const auto& r, const auto&) {
    const auto& levels = multigrid.levels();
    for (std::size_t k = 0; k < levels.size(); ++k) {
      restrict_defect(levels[k], r, k == 0 ? r : levels[k - 1].correction, detail::Ghosts::stale);
    }
  });
}

template <int D>
Kernel prolongation(const Workload<D>& w) {
  return over_levels(w, prolongation_bytes, [](const auto& multigrid, const auto&, const auto&) {
    const auto& levels = multigrid.levels();
    for (std::size_t k = levels.size() - 1; k > 0; --k)
      add_prolonged(levels[k], levels[k - 1].correction, detail::Ghosts::stale);
  });
}

// From zero to 1e-8, set-up included. Only the system and the solution must move.
template <int D, SmootherKind smoother>
Kernel solve(const Workload<D>& w) {
  const auto u = w.vector();
  return {1.0 * w.mesh.cells.owned_vertices,
          bytes_of(w.system.matrix.rows) + bytes_of(w.system.load, u),
          [=, &w] {
            detail::Multigrid multigrid = multigrid_for(w, smoother);
            const auto cycle = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };
            detail::conjugate_gradients({w.system, 100}, {cycle}, u, {1e-8, 0});
          },
          [=, &w] { Kokkos::deep_copy(u, w.u); }};
}

template <SmootherKind smoother>
bool add_solve(const char* name) {
  return add(name, solve<2, smoother>, solve<3, smoother>);
}

const bool has_solvers_benchmarks =
    add_solve<SmootherKind::chebyshev>("solvers/solve_chebyshev") &&
    add_solve<SmootherKind::jacobi>("solvers/solve_jacobi") &&
    add_solve<SmootherKind::gauss_seidel>("solvers/solve_gauss_seidel") &&
    add_solve<SmootherKind::ilu>("solvers/solve_ilu") &&
    add("solvers/restriction", restriction<2>, restriction<3>) &&
    add("solvers/prolongation", prolongation<2>, prolongation<3>) &&
    add_mesh_kernel("solvers/assembly", "assembly") &&
    add("solvers/estimator", estimator<2>, estimator<3>) &&
    add("solvers/marking", marking<2>, marking<3>) &&
    add_mesh_kernel("solvers/multigrid_setup", "multigrid_setup") &&
    add_mesh_kernel("solvers/v_cycle", "v_cycle");

}  // namespace
}  // namespace coppice::bench
