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

template <int D>
AssembledSystem system_at(const LeafMesh<D>& mesh, const Problem& problem,
                          const detail::CellDegrees& degrees) {
  detail::check_degree(degrees.least, D);
  detail::check_degree(degrees.greatest, D);
  if (degrees.are_mixed() && degrees.least == 1)
    throw Error("the cells' degrees differ, and some are 1; make those 2");
  const detail::BoundProblem bound(problem, *mesh.forest.metadata(), false);
  Array<double> u;
  const detail::LinearSystem system = degrees.greatest == 1
                                          ? detail::linear_system(mesh, bound, u)
                                          : detail::high_order_system(mesh, bound, degrees, u);
  return without_dirichlet(system, u);
}

}  // namespace

template <int D>
AssembledSystem assemble_system(const LeafMesh<D>& mesh, const Problem& problem, int degree) {
  return system_at(mesh, problem, detail::CellDegrees::all(degree));
}

template <int D>
AssembledSystem assemble_system(const LeafMesh<D>& mesh, const Problem& problem,
                                const Array<std::uint8_t>& degrees) {
  mesh.comm().together([&] {
    detail::check_length("degrees", length(degrees), mesh.cells.owned_cells, "owned cells");
  });
  return system_at(mesh, problem, detail::CellDegrees::of(mesh, degrees));
}

template AssembledSystem assemble_system(const LeafMesh<2>&, const Problem&,
                                         const Array<std::uint8_t>&);
template AssembledSystem assemble_system(const LeafMesh<3>&, const Problem&,
                                         const Array<std::uint8_t>&);
template AssembledSystem assemble_system(const LeafMesh<2>&, const Problem&, int);
template AssembledSystem assemble_system(const LeafMesh<3>&, const Problem&, int);

}  // namespace coppice
