#include <coppice/solvers/elliptic/detail/high_order/element.hpp>
#include <coppice/solvers/elliptic/detail/results/field_results.hpp>

namespace coppice::detail {
namespace {

template <int D, int B>
void add_results_of(const CellPolynomials<D>& u, const ResultRequest<D>& request,
                    Solved<D>& solved) {
  const LeafMesh<D>& mesh = solved.mesh;
  const PolynomialField<D, B> field{
      u.degree,
      mesh.cells,
      u,
      u.tables([](int degree) { return gauss_table<D - 1>(facet_rule_size<D>(degree)); }),
      mesh.forest.trees().vertices,
      mesh.vertex_to_forest};
  add_field_results<D, B>(field, request, solved);
}

}  // namespace

template <int D>
void add_polynomial_results(const ResultRequest<D>& request, Solved<D>& solved) {
  (request.problem.components == 1
       ? add_results_of<D, 1>
       : add_results_of<D, D>)(solved.polynomials.value(), request, solved);
}

template void add_polynomial_results(const ResultRequest<2>&, Solved<2>&);
template void add_polynomial_results(const ResultRequest<3>&, Solved<3>&);

}  // namespace coppice::detail
