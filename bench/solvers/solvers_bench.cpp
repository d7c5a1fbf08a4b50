// Items are unknowns, or for the estimator and the marking, cells.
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
  const Array<double> squares = estimate_errors(w.mesh, w.problem, w.coefficients, w.u);
  return {1.0 * length(squares), 9.0 * length(squares),
          [=, &w] { static_cast<void>(mark_dorfler(w.mesh.comm(), squares, 0.5, D)); }};
}

template <int D>
detail::Multigrid multigrid_for(const Workload<D>& w) {
  return {w.system, detail::make_vertex_hierarchy(w.mesh),
          detail::MultigridSettings::for_dimension(D)};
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
  const int products = 2 * detail::MultigridSettings::for_dimension(D).degree;
  double bytes = 0;
  for (const detail::Level& level : multigrid->levels()) {
    const double vector = 8.0 * level.matrix.rows.size();
    bytes +=
        products * (bytes_of(level.matrix.rows) + 4 * vector) + transfer_bytes(level) + 4 * vector;
  }
  return {1.0 * w.mesh.cells.owned_vertices, bytes,
          [multigrid, r = w.vector(), z = w.vector()] { multigrid->apply(r, z); }};
}

const bool added = add("solvers/assembly", assembly<2>, assembly<3>) &&
                   add("solvers/estimator", estimator<2>, estimator<3>) &&
                   add("solvers/marking", marking<2>, marking<3>) &&
                   add("solvers/multigrid_setup", multigrid_setup<2>, multigrid_setup<3>) &&
                   add("solvers/v_cycle", v_cycle<2>, v_cycle<3>);

}  // namespace
}  // namespace coppice::bench
