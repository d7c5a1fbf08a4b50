// Items are unknowns, or for the estimator and the marking, cells.
#include <coppice/solvers/detail/conjugate_gradients.hpp>
#include <coppice/solvers/detail/estimator.hpp>
#include <coppice/solvers/detail/multigrid.hpp>
#include <coppice/solvers/marking.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

template <int D>
Kernel assembly(const Workload<D>& w) {
  const Cells<D>& c = w.mesh.cells;
  return {1.0 * c.owned_vertices,
          bytes_of(c.points, c.vertices, c.origins, c.stars.offsets, c.stars.entries, w.system.load,
                   w.system.fixed) +
              bytes_of(w.system.matrix.rows),
          [&w] { assemble(w.mesh, w.problem, sample_coefficients(w.mesh, w.problem), w.u); }};
}

template <int D>
Kernel estimator(const Workload<D>& w) {
  const Cells<D>& c = w.mesh.cells;
  return {1.0 * c.owned_cells,
          bytes_of(c.points, c.vertices, c.origins, c.neighbours, w.u) +
              2 * bytes_of(w.coefficients.diffusion),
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
                                detail::SmootherKind smoother = detail::SmootherKind::chebyshev) {
  return {w.system, detail::make_vertex_hierarchy(w.mesh),
          detail::MultigridSettings::for_dimension(D, smoother)};
}

double transfer_bytes(const detail::Level& level) {
  return bytes_of(level.vertices, level.restriction.offsets, level.restriction.entries,
                  level.prolongation);
}

// Reads the fine matrix, and writes the levels.
template <int D>
Kernel multigrid_setup(const Workload<D>& w) {
  double bytes = bytes_of(w.system.matrix.rows);
  const detail::Multigrid multigrid = multigrid_for(w);
  for (const detail::Level& level : multigrid.levels())
    bytes += bytes_of(level.matrix.rows) + transfer_bytes(level);
  return {1.0 * w.mesh.cells.owned_vertices, bytes, [&w] { multigrid_for(w); }};
}

// On each level: twice the smoother's degree in products, each with four vectors, and the
// transfers.
template <int D>
Kernel v_cycle(const Workload<D>& w) {
  const auto multigrid = std::make_shared<detail::Multigrid>(multigrid_for(w));
  const int products = 2 * detail::MultigridSettings::for_dimension(D).sweeps;
  double bytes = 0;
  for (const detail::Level& level : multigrid->levels()) {
    const double vector = 8.0 * level.matrix.rows.size();
    bytes +=
        products * (bytes_of(level.matrix.rows) + 4 * vector) + transfer_bytes(level) + 4 * vector;
  }
  return {1.0 * w.mesh.cells.owned_vertices, bytes,
          [multigrid, r = w.vector(), z = w.vector()] { multigrid->apply(r, z); }};
}

std::vector<Array<double>> level_vectors(const std::vector<detail::Level>& levels) {
  std::vector<Array<double>> vectors;
  vectors.reserve(levels.size());
  for (const detail::Level& level : levels)
    vectors.push_back(filled("coppice::bench::level", level.matrix.column_count(), 1.0));
  return vectors;
}

// Down all levels. Each moves its lists, the values that it reads, and the defect.
template <int D>
Kernel restriction(const Workload<D>& w) {
  const std::vector<detail::Level> levels = multigrid_for(w).levels();
  double bytes = 0;
  for (const detail::Level& level : levels) {
    bytes += bytes_of(level.restriction.offsets, level.restriction.entries) +
             3 * bytes_of(level.entering) +
             (&level == &levels.back() ? 8.0 : 16.0) * level.matrix.rows.size();
  }
  return {1.0 * w.mesh.cells.owned_vertices, bytes,
          [levels, v = level_vectors(levels), fine = w.vector()] {
            for (std::size_t k = 0; k < levels.size(); ++k) {
              restrict_defect(levels[k], fine, k == 0 ? fine : v[k - 1],
                              slice(v[k], 0, levels[k].matrix.rows.size()));
            }
          }};
}

// Up all levels. Each moves its list, its correction in and out, and the coarser rows below it.
template <int D>
Kernel prolongation(const Workload<D>& w) {
  const std::vector<detail::Level> levels = multigrid_for(w).levels();
  double bytes = 0;
  for (std::size_t k = 1; k < levels.size(); ++k) {
    bytes += 24.0 * levels[k - 1].matrix.rows.size() +
             8.0 * (levels[k].matrix.rows.size() - length(levels[k].entering));
  }
  return {1.0 * w.mesh.cells.owned_vertices, bytes, [levels, v = level_vectors(levels)] {
            for (std::size_t k = levels.size() - 1; k > 0; --k)
              add_prolonged(levels[k - 1], v[k], v[k - 1]);
          }};
}

// From zero to 1e-8, set-up included. Only the system and the solution must move.
template <int D, detail::SmootherKind smoother>
Kernel solve(const Workload<D>& w) {
  const auto u = w.vector();
  return {1.0 * w.mesh.cells.owned_vertices,
          bytes_of(w.system.matrix.rows) + bytes_of(w.system.load, u),
          [=, &w] {
            detail::Multigrid multigrid = multigrid_for(w, smoother);
            const auto cycle = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };
            conjugate_gradients(w.system, cycle, u, {1e-8, 0}, 100);
          },
          [=, &w] { Kokkos::deep_copy(u, w.u); }};
}

template <detail::SmootherKind smoother>
bool add_solve(const char* name) {
  return add(name, solve<2, smoother>, solve<3, smoother>);
}

const bool added = add_solve<detail::SmootherKind::chebyshev>("solvers/solve_chebyshev") &&
                   add_solve<detail::SmootherKind::jacobi>("solvers/solve_jacobi") &&
                   add_solve<detail::SmootherKind::gauss_seidel>("solvers/solve_gauss_seidel") &&
                   add("solvers/restriction", restriction<2>, restriction<3>) &&
                   add("solvers/prolongation", prolongation<2>, prolongation<3>) &&
                   add("solvers/assembly", assembly<2>, assembly<3>) &&
                   add("solvers/estimator", estimator<2>, estimator<3>) &&
                   add("solvers/marking", marking<2>, marking<3>) &&
                   add("solvers/multigrid_setup", multigrid_setup<2>, multigrid_setup<3>) &&
                   add("solvers/v_cycle", v_cycle<2>, v_cycle<3>);

}  // namespace
}  // namespace coppice::bench
