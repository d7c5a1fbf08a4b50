#include <coppice/solvers/elliptic/detail/subdomain.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>

namespace coppice::detail {

template <int D>
Subdomain make_subdomain(const LeafMesh<D>& mesh, const BoundProblem& problem) {
  const FullDomain<D> domain = make_full_domain(mesh, problem.shapes.has_shapes);
  std::optional<LinearSystem> system;
  BoundProblem without_source = problem;
  without_source.has_source = false;
  Array<double> u;
  mesh.comm().together([&] { system = linear_system(domain.mesh, without_source, u); });
  return {D, domain.overlap, system.value(), widened(domain.overlap.owned, problem.components)};
}

void embed(const Subdomain& subdomain, const Array<double>& owned, const Array<double>& local) {
  clear(local);
  scatter("coppice::solvers::embed", slice(owned, 0, subdomain.owned_unknowns.extent(0)),
          subdomain.owned_unknowns, local);
}

void extract(const Subdomain& subdomain, const Array<double>& local, const Array<double>& owned) {
  const Array<Index> unknowns = subdomain.owned_unknowns;
  const Array<std::uint8_t> fixed = subdomain.system.fixed;
  for_each(
      "coppice::solvers::extract", length(unknowns),
      KOKKOS_LAMBDA(Index i) { owned(i) = fixed(unknowns(i)) != 0 ? 0 : local(unknowns(i)); });
}

template Subdomain make_subdomain(const LeafMesh<2>&, const BoundProblem&);
template Subdomain make_subdomain(const LeafMesh<3>&, const BoundProblem&);

}  // namespace coppice::detail
