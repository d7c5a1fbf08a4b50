#include <coppice/solvers/elliptic/assembled_system.hpp>

#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>
#include <coppice/solvers/elliptic/linear_solver.hpp>

namespace coppice {
namespace {

constexpr const char* assembled_system_label = "coppice::solvers::assemble_system";

// `u` has the Dirichlet values, and room for ghosts.
AssembledSystem without_dirichlet(const detail::LinearSystem& system, const Array<double>& u) {
  const detail::SparseMatrix whole = detail::single_unknowns(system.matrix);
  const detail::SparseRows rows = whole.rows;
  const Array<std::uint8_t> fixed = system.fixed;
  const Array<double> load = system.load;
  const auto given = tabulate<double>(
      assembled_system_label, whole.column_count(),
      KOKKOS_LAMBDA(Index i) { return i < length(fixed) && fixed(i) != 0 ? u(i) : 0; });
  whole.halo.update(given);
  const auto right_side = tabulate<double>(
      assembled_system_label, rows.size(), KOKKOS_LAMBDA(Index i) {
        if (fixed(i) != 0) {
          double& diagonal = rows.values(rows.begin(i));
          if (diagonal == 0) diagonal = 1;
          return diagonal * given(i);
        }
        double sum = load(i);
        for (Index e = rows.begin(i); e < rows.end(i); ++e)
          sum -= rows.values(e) * given(rows.columns(e));
        return sum;
      });
  return {detail::as_csr(detail::single_unknowns(whole, &fixed)), right_side};
}

}  // namespace

template <int D>
AssembledSystem assemble_system(const LeafMesh<D>& mesh, const Problem& problem, int degree) {
  detail::check_degree(degree, D);
  const detail::BoundProblem bound(problem, *mesh.forest.coarse(), false);
  Array<double> u;
  const detail::LinearSystem system =
      degree == 1 ? detail::linear_system(mesh, bound, u)
                  : detail::high_order_system(mesh, bound, detail::CellDegrees::all(degree), u);
  return without_dirichlet(system, u);
}

template AssembledSystem assemble_system(const LeafMesh<2>&, const Problem&, int);
template AssembledSystem assemble_system(const LeafMesh<3>&, const Problem&, int);

}  // namespace coppice
