#include <coppice/solvers/elliptic/stresses.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/solvers/elliptic/detail/coefficients.hpp>
#include <coppice/solvers/elliptic/detail/stress_tensor.hpp>

namespace coppice {

void detail::check_elastic(const Problem& problem) {
  if (problem.kind == Equation::elasticity) return;
  throw Error(problem.place + ": only elasticity has stresses; choose that kind of equation");
}

template <int D>
Stresses stresses(const LeafMesh<D>& mesh, const Problem& problem, const Array<double>& u) {
  using namespace detail;
  const char* label = "coppice::solvers::stresses";
  const Communicator& comm = mesh.comm();
  const Cells<D> cells = mesh.cells;
  check_elastic(problem);
  comm.together(
      [&] { check_length("values of u", length(u), D * cells.vertex_count(), "unknowns"); });
  const BoundProblem bound(problem, *mesh.forest.metadata());
  const Array<Law<D, D>> laws = sample_coefficients<D>(mesh, bound).laws;
  const bool is_plane_stress = bound.data.is_plane_stress;

  const auto tensors = allocate<double>(label, std::size_t{6} * cells.owned_cells);
  const auto von_mises = tabulate<double>(
      label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const auto gradient = gradient_in<D>(cells, cell, Shape<D>(cells.corners(cell)), u);
        set_stress<D>(laws(cell), gradient, is_plane_stress, &tensors(std::size_t{6} * cell));
        return von_mises_of(&tensors(std::size_t{6} * cell));
      });
  Stresses result{tensors, von_mises, vertex_means(mesh, von_mises), 0, {}};
  find_greatest<D>(
      comm, von_mises, result,
      KOKKOS_LAMBDA(Index cell) { return centroid<D>(cells.corners(cell)); });
  return result;
}

template Stresses stresses(const LeafMesh<2>&, const Problem&, const Array<double>&);
template Stresses stresses(const LeafMesh<3>&, const Problem&, const Array<double>&);

}  // namespace coppice
